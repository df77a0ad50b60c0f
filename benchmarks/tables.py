"""The tree and the certificate against the stages before them, and the area that a margin for rounding keeps."""

import explicit_drmpc as ed
from benchmarks._measuring import best_of, print_heading, print_row
from explicit_drmpc.compiler import Compilation
from explicit_drmpc.verify import verify_law
from tests.support import case_law, case_problem

CASES = ("paper_n10", "paper_n20_m3", "paper_n40_m3", "triple_integrator", "two_masses")


def stage_seconds(problem: ed.Problem) -> dict[str, float]:
    compilation = Compilation("native", None, None, None, None, print)
    compilation.run(problem, None, False)
    return compilation.seconds


def main() -> None:
    print_heading(
        "case",
        "regions",
        "laws",
        "depth",
        "explore (s)",
        "tree (s)",
        "tree / explore",
        "verify (s)",
        "verify / compile",
    )
    for name in CASES:
        law = case_law(name)
        runs = [stage_seconds(law.problem) for _ in range(5)]
        explore, tree = (min(run[stage] for run in runs) for stage in ("explore", "tree"))
        compiling, verifying = best_of(2, lambda law=law: ed.compile_law(law.problem), lambda law=law: verify_law(law))
        sizes = len(law.regions), len(law.tree.laws), law.tree.depth
        print_row(name, *sizes, explore, tree, tree / explore, verifying, verifying / compiling)
    print()
    print_heading("paper_n10 designed for", "area kept")
    for precision in ("float32", "int32", "int16"):
        law = ed.compile_law(case_problem("paper_n10").replace(precision=precision))
        print_row(precision, f"{100 * law.volume / case_law('paper_n10').volume:.4f} %")
