"""The engine against PPOPT, on the same matrices: from the mpQP to the finished partition."""

import numpy as np
from scipy.spatial import KDTree

import explicit_drmpc as ed
from benchmarks._measuring import Process, best_of, in_new_process, print_heading, print_row
from benchmarks._ppopt_side import solve_with_ppopt
from explicit_drmpc.design import design_controller
from tests.support import case_problem

CASES = ("paper_n10", "paper_n20_m3", "paper_n40_m3", "triple_integrator")
SERIAL = ("geometric", "graph", "graph_exp", "combinatorial_graph", "combinatorial")
PARALLEL = ("geometric_parallel", "geometric_parallel_exp", "graph_parallel", "combinatorial_parallel")
REPEATED_BELOW_SECONDS = 20
SAME_OPTIMISER = 1e-5


def solve_natively(qp: ed.MPQP) -> int:
    return len(ed.solve_mpqp(qp))


def race(qp: ed.MPQP, algorithms: tuple[str, ...]) -> tuple[str, Process]:
    """The quickest algorithm and its best run. Each is stopped once it has clearly lost."""
    runs: list[tuple[str, Process]] = []
    for algorithm in algorithms:
        limit = min((2 + run.seconds for _, run in runs), default=3600)
        if run := in_new_process(solve_with_ppopt, vars(qp), algorithm, limit=limit):
            runs.append((algorithm, run))
    most = max(len(run.result[1]) for _, run in runs)
    algorithm, run = min(
        (entry for entry in runs if len(entry[1].result[1]) >= 0.99 * most), key=lambda entry: entry[1].result[0]
    )
    again = [
        in_new_process(solve_with_ppopt, vars(qp), algorithm) for _ in range(2 * (run.seconds < REPEATED_BELOW_SECONDS))
    ]
    return algorithm, min(filter(None, [run, *again]), key=lambda run: run.result[0])


def shared_regions(partition: ed.Partition, optimisers: np.ndarray) -> int:
    """How many of our regions have their affine optimiser among PPOPT's."""
    ours, theirs = (each * np.append(partition.regions.scale, 1) for each in (partition.optimisers, optimisers))
    ours, theirs = (np.arcsinh(each.reshape(len(each), -1)) for each in (ours, theirs))  # relative where large
    return int(np.sum(KDTree(theirs).query(ours, p=np.inf)[0] < SAME_OPTIMISER))


def main() -> None:
    problems = {name: case_problem(name) for name in CASES}
    problems["paper_n10, asymmetric"] = case_problem("paper_n10").replace(
        input_set=(-17, 20), state_set=([-20, -4], [18, 5])
    )
    qps = {name: design_controller(problem).qp for name, problem in problems.items()}
    finalists = tuple(race(qps[CASES[0]], kind)[0] for kind in (SERIAL, PARALLEL))
    print(f"PPOPT's quickest serial and parallel algorithms on {CASES[0]}: {' and '.join(finalists)}.\n")

    columns = ["regions: ours, PPOPT's, shared", "ours (ms)", "one thread (ms)", "regions a second", "PPOPT (s)"]
    print_heading("problem", *columns, "algorithm", "ratio", "processes (s)", "peak memory (MB)")
    ratios = {}
    for name, qp in qps.items():
        partition = ed.solve_mpqp(qp)
        algorithm, theirs = race(qp, finalists)
        seconds, alone = best_of(9, lambda qp=qp: ed.solve_mpqp(qp), lambda qp=qp: ed.solve_mpqp(qp, jobs=1))
        ours = min(in_new_process(solve_natively, qp) for _ in range(3))
        their_seconds, optimisers = theirs.result
        ratios[name] = their_seconds / seconds
        counts = f"{len(partition):,}, {len(optimisers):,}, {shared_regions(partition, optimisers):,}"
        processes = f"{ours.seconds:.1f}, {theirs.seconds:.1f}", f"{ours.megabytes:.0f}, {theirs.megabytes:.0f}"
        timings = 1e3 * seconds, 1e3 * alone, len(partition) / seconds, their_seconds
        print_row(name, counts, *timings, algorithm, ratios[name], *processes)
    print(
        f"\nGeometric mean of the first four ratios: {np.exp(np.mean(np.log([ratios[name] for name in CASES]))):,.0f}"
    )
