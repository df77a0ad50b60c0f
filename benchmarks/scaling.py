"""How the engine's time and memory grow with threads, regions, horizon and states."""

import numpy as np

import explicit_drmpc as ed
from benchmarks._measuring import best_of, in_new_process, peak_megabytes, print_heading, print_row
from explicit_drmpc.design import design_controller
from explicit_drmpc.mpqp import Watch, load_kernels, solve_outputs
from explicit_drmpc.records import Design
from tests.support import case_problem


def explore(design: Design, jobs: int | None = None, scheduler: object = None) -> int:
    """The stage `explore` of `compile`, with no limit on regions. Returns their number."""
    first_input = np.column_stack([design.input_z, design.input_theta, design.input_offset])
    return len(solve_outputs(design.qp, first_input, Watch(10**9), "native", jobs, scheduler, None)[0])


def measure(design: Design, repeats: int = 3) -> tuple[int, float, float]:
    """In a new process: regions, seconds, and the megabytes that exploring adds."""
    load_kernels()
    before, regions = peak_megabytes(), explore(design)
    added = peak_megabytes() - before
    return regions, best_of(repeats, lambda: explore(design))[0], added


def masses(horizon: int, **changes: object) -> ed.Problem:
    return case_problem("two_masses").replace(horizon=horizon, deadbeat_horizon=min(horizon, 10), **changes)


def integrators(count: int) -> ed.Problem:
    limits = {"state_set": (-5, 5), "input_set": (-1, 1), "disturbance": (-1e-4, 1e-4)}
    return ed.Problem(np.eye(count, k=1), np.eye(count)[:, -1:], dt=1, continuous=True, Q=1, R=1, horizon=8, **limits)


def main() -> None:
    design = design_controller(case_problem("two_masses"))
    explore(design)
    one, two = best_of(15, lambda: explore(design, 1), lambda: explore(design, 2))
    print(f"two_masses: {one:.3f} s on one thread, {two:.3f} s on two, which is {one / two:.2f} times as fast.\n")

    problems = {f"two_masses, N = 20, domain ±{size}": masses(20, domain=(-size, size)) for size in (1.5, 2.5, 4)}
    problems |= {f"two_masses, N = {horizon}": masses(horizon) for horizon in (8, 12, 16, 24)}
    problems |= {f"{count} integrators, N = 8": integrators(count) for count in (2, 3, 4, 5, 6)}
    print_heading("problem", "regions", "seconds", "µs a region", "added memory (MB)", "kB a region")
    for name, problem in problems.items():
        regions, seconds, megabytes = in_new_process(measure, design_controller(problem)).result
        print_row(name, regions, seconds, 1e6 * seconds / regions, megabytes, 1e3 * megabytes / regions)
