"""One evaluation at random feasible states: the generated float64 C and `lookup`, against DAQP on the same QP."""

import daqp
import numpy as np

from benchmarks._measuring import best_of, print_heading, print_row
from tests.export import laws
from tests.support import case_law

STATES = 2000


def compare(name: str) -> None:
    law, library = case_law(name), laws.library(name, "float64")
    qp, controller, many = law.design.qp, law.controller(), laws.random_states(law, 100 * STATES)
    states, moves = list(many[:STATES]), qp.A.any(axis=1)
    A, bounds = qp.A[moves], [(qp.b + qp.B @ x)[moves] for x in states]

    rounds: list[list[tuple]] = []

    def solve_all() -> list[tuple]:
        rounds.append([daqp.solve(qp.H, qp.f, A, bound) for bound in bounds])
        return rounds[-1]

    z = np.array([solution[0] for solution in solve_all()])
    optimal = z @ law.design.input_z.T + many[:STATES] @ law.design.input_theta.T
    assert np.abs(library.run(many[:STATES])[0] - optimal).max() < 1e-4, "both sides must give the same input"

    called, single, batch, compiled = best_of(
        25,
        solve_all,
        lambda: [controller(x) for x in states],
        lambda: controller.evaluate(many),
        lambda: library.run(many),
    )
    reported = min(np.mean([solution[3]["solve_time"] for solution in solutions]) for solutions in rounds)
    called, single, batch, compiled = called / STATES, single / STATES, batch / len(many), compiled / len(many)
    print_row(
        name,
        1e9 * compiled,
        1e6 * float(reported),
        float(reported) / compiled,
        1e6 * single,
        1e6 * called,
        single / called,
        1e9 * batch,
    )


def main() -> None:
    in_c = ["C (ns)", "DAQP's own solve time (µs)", "ratio"]
    print_heading("case", *in_c, "`controller(x)` (µs)", "`daqp.solve` (µs)", "share", "`evaluate` (ns a state)")
    for name in ("paper_n10", "paper_n40_m3"):
        compare(name)
