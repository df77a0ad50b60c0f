"""Compile many variants of a problem, to find the one that fits a chip."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from functools import partial
from itertools import product
from math import inf, prod
from typing import Any, Literal

from explicit_drmpc.compiler import connect
from explicit_drmpc.design import method_of
from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem import Problem, read_budget
from explicit_drmpc.studies._settings import SETTINGS
from explicit_drmpc.studies._sweep_figure import plot_sweep, sweep_figure as sweep_figure
from explicit_drmpc.studies._sweep_result import Sweep
from explicit_drmpc.studies._sweep_trial import Trial, run_trial
from explicit_drmpc.studies._variants import shorter_horizon

__all__ = ["plot_sweep", "sweep"]


def sweep(
    problem: Problem,
    *,
    horizons: Sequence[int] = (),
    deadbeat_horizons: Sequence[int] = (),
    methods: Sequence[str] = (),
    deadbeats: Sequence[str] = (),
    disturbance_scales: Sequence[float] = (),
    budgets: Sequence[int | str] = (),
    jobs: int | None = None,
    scheduler: Any = None,
    max_regions: int | None = None,
    time_limit: float | Literal["auto"] | None = "auto",
    progress: Callable[[Trial, int, int], None] = lambda trial, done, total: None,
) -> Sweep:
    """Compile every combination, and measure its table in the problem's precision.

    What is not listed stays as in the problem; if nothing is, the horizon goes from half to twice the problem's.
    `max_regions` and `time_limit` (seconds) hold for each design; by default that is 60 s, or 300 s with a budget or a
    shield. Designs run in turn on `jobs` threads, or side by side on `scheduler`: an address, "local" or a dask Client.
    After Ctrl-C the unfinished ones are "not run".
    """
    trials = _combinations(
        problem, [*methods], [*deadbeats], [*disturbance_scales], [*horizons], [*deadbeat_horizons], [*budgets]
    )
    if time_limit == "auto":
        time_limit = SETTINGS.shielded_time_limit if problem.shield or trials[0].budget else SETTINGS.time_limit
    for name, limit in {"jobs": jobs, "max_regions": max_regions, "time_limit": time_limit}.items():
        if limit is not None and not limit > 0:
            raise BadInput(f"{name} is {limit}. Give a positive number, or leave it out.")
    run = partial(run_trial, base=problem, max_regions=max_regions, time_limit=time_limit)
    if scheduler is None:
        finished: Iterator[tuple[int, Trial]] = enumerate(run(trial, jobs=jobs) for trial in trials)
    else:
        finished = _on_cluster(connect(scheduler, jobs), partial(run, jobs=1), trials)
    with suppress(KeyboardInterrupt):
        for done, (index, trial) in enumerate(finished, start=1):
            trials[index] = trial
            progress(trial, done, len(trials))
    return Sweep(problem, tuple(trials))


def _combinations(
    problem: Problem,
    methods: list[str],
    deadbeats: list[str],
    scales: list[float],
    horizons: list[int],
    deadbeat_horizons: list[int],
    budgets: list[int | str],
) -> list[Trial]:
    lists = methods, deadbeats, scales, horizons, deadbeat_horizons, budgets
    if not any(lists):
        horizons = sorted({max(round(factor * problem.horizon), 1) for factor in SETTINGS.horizon_factors})
    if (count := prod(len(values) or 1 for values in lists)) > SETTINGS.max_designs:
        raise BadInput(f"That makes {count:,} designs, and the limit is {SETTINGS.max_designs:,}. List fewer values.")
    if not all(0 <= scale < inf for scale in scales):
        raise BadInput("A disturbance scale is negative or not finite. Give factors such as 0.5, 1 and 2.")
    # A misspelt value is refused now, not once for each design.
    plain = Problem([[0.5]], [[1]], Q=1, R=1, horizon=1)
    listed: dict[str, list[Any]] = {"method": methods, "deadbeat": deadbeats, "horizon": horizons + deadbeat_horizons}
    for key, values in listed.items():
        for value in values:
            plain.replace(**{key: value})

    trials = []
    designs: list[str | None] = [*deadbeats] or [None if problem.is_open("deadbeat") else problem.deadbeat]
    sizes: list[int | None] = [read_budget(budget, "A budget") for budget in budgets]
    for method, deadbeat, scale, horizon, steps, budget in product(
        methods or [problem.method],
        designs,
        map(float, scales or [1]),
        map(int, horizons or [problem.horizon]),
        deadbeat_horizons or [0],
        sizes or [problem.budget],
    ):
        steps = int(steps) or shorter_horizon(problem, "deadbeat_horizon", horizon) or horizon
        if "deadbeat_horizon" in method_of(method).options:
            trials.append(Trial(method, horizon, steps, deadbeat, scale, budget=budget))
        else:
            trials.append(Trial(method, horizon, None, None, scale, budget=budget))
    return list(dict.fromkeys(trials))


def _on_cluster(
    connection: AbstractContextManager[Any], run: Callable[[Trial], Trial], trials: list[Trial]
) -> Iterator[tuple[int, Trial]]:
    """One task with one thread for each design. Dask reruns the tasks of a lost worker."""
    with connection as client:
        from distributed import as_completed

        futures = {client.submit(run, trial, pure=False): index for index, trial in enumerate(trials)}
        try:
            for future in as_completed(futures, loop=client.loop):
                try:
                    trial = future.result()
                except Exception as error:  # such as a design that killed every worker it was tried on
                    trial = trials[futures[future]].failed(error)
                yield futures[future], trial
        finally:
            if client.status == "running":
                client.cancel([*futures])
