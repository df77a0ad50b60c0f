"""Solving an mpQP: reduce it, find a first region, explore, and assemble."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput, NumericalFailure
from explicit_drmpc.mpqp._partition import Partition
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.mpqp._watch import Watch
from explicit_drmpc.mpqp.backends._cluster import cluster_workers, connect
from explicit_drmpc.mpqp.backends._ppopt import ppopt_regions, require_ppopt
from explicit_drmpc.mpqp.backends._workers import count_jobs, thread_workers
from explicit_drmpc.mpqp.expansion._batch import FAILED, Batch
from explicit_drmpc.mpqp.exploration._assembly import assemble
from explicit_drmpc.mpqp.exploration._checkpoint import Checkpoint
from explicit_drmpc.mpqp.exploration._ledger import Ledger
from explicit_drmpc.mpqp.exploration._walk import explore, first_region
from explicit_drmpc.mpqp.reduction._bounds import feasible_box, is_loose, no_interior, require_clear_of
from explicit_drmpc.mpqp.reduction._least_distance import Form, Reduction, reduce_problem
from explicit_drmpc.mpqp.reduction._presolve import without_fixed_parameters, without_idle_rows
from explicit_drmpc.mpqp.reduction._slant import in_frame, out_of_frame, slanted_frame
from explicit_drmpc.mpqp.semidefinite._walk import SemidefiniteWalk
from explicit_drmpc.numerics import within_limits
from explicit_drmpc.records import MPQP, Regions


class _Start(NamedTuple):
    lower: Floats
    upper: Floats
    reduction: Reduction
    first: Any  # the batch with the first region; if H is only semidefinite, the walk that has found it
    radius: float  # of the first region: zero if there is none, NaN if the search failed


def solve_mpqp(
    qp: MPQP,
    *,
    solver: str = "native",
    jobs: int | None = None,
    max_regions: int | None = None,
    time_limit: float | None = None,
    scheduler: Any = None,
) -> Partition:
    """The complete solution of a convex mpQP. A partial one is never returned. Ties go to the z of least norm.

    `solver` is "native" or "ppopt"; `jobs` threads work, by default one for each core; `scheduler` is a Dask `Client`,
    an address or "local". Raises NoController if the feasible set has no interior, LimitReached past `max_regions`
    or `time_limit` seconds, and NumericalFailure if a facet cannot be accounted for.
    """
    if time_limit is not None:
        load_kernels()
    watch = Watch(max_regions, time_limit)

    def solve(plain: MPQP) -> tuple[Regions, Floats]:
        return solve_outputs(plain, None, watch, solver, jobs, scheduler, None)

    return Partition(qp, *without_idle_rows(qp, partial(without_fixed_parameters, solve=solve)))


def solve_outputs(
    qp: MPQP,
    outputs: Floats | None,
    watch: Watch,
    solver: str,
    jobs: int | None,
    scheduler: Any,
    checkpoint: Checkpoint | None,
) -> tuple[Regions, Floats]:
    """The regions, and in each the affine law (R, q, p + 1) of `outputs` [z; θ; 1], or of z."""
    if solver not in ("native", "ppopt"):
        raise BadInput(f'There is no solver "{solver}". Choose "native" or "ppopt".')
    if solver == "ppopt":
        if scheduler is not None:
            raise BadInput("PPOPT does not run on a Dask cluster. Leave out the scheduler, or use the native solver.")
        require_ppopt()
    with within_limits(count_jobs(jobs), watch.check):
        start = _start(qp, outputs)
        lower, upper, reduction, first, frame = start.lower, start.upper, start.reduction, start.first, None
        if not start.radius > SETTINGS.thin_set and (frame := slanted_frame(qp, lower, upper)):
            turned, outputs = in_frame(qp, outputs, frame)
            _, _, reduction, first, _ = _start_within(turned, turned.lower, turned.upper, outputs, frame.stretch.max())
        if reduction.cost is not None:
            if solver == "ppopt" or scheduler is not None:
                raise BadInput("A semidefinite H needs the native solver, and no scheduler. Leave both options out.")
            ledger = first.explore(watch)
        elif solver == "ppopt" and reduction.form.unit_rows:
            reduction = replace(reduction, form=reduction.form._replace(symmetric=False))
            ledger = _explore_after_ppopt(reduction.form, watch)
        else:
            ledger = _explore(reduction.form, first, watch, scheduler, checkpoint)
        regions, laws = assemble(ledger, reduction)
        if frame:
            require_clear_of(regions.feasible, turned.lower, turned.upper)
            return out_of_frame(regions, laws, frame)
        if lower is not qp.lower:
            computed = np.where(lower > qp.lower, lower, -np.inf), np.where(upper < qp.upper, upper, np.inf)
            require_clear_of(regions.feasible, *computed)
        return regions, laws


def load_kernels() -> tuple[Regions, Floats]:
    """Load or compile the engine's kernels, by solving the smallest problem."""
    saturation = MPQP(H=1, F=1, A=[1, -1], b=[1, 1], lower=-2, upper=2)
    return solve_outputs(saturation, None, Watch(), "native", 1, None, None)


def _explore(form: Form, first: Batch, watch: Watch, scheduler: Any, checkpoint: Checkpoint | None) -> Ledger:
    with ExitStack() as stack:
        if scheduler is None:
            workers = thread_workers(form)
        else:
            workers = cluster_workers(form, stack.enter_context(connect(scheduler)))
        return explore(form, first, stack.enter_context(workers), watch, checkpoint)


def _explore_after_ppopt(form: Form, watch: Watch) -> Ledger:
    found = ppopt_regions(form, watch)
    if not len(found.balls):
        raise NumericalFailure("PPOPT found no region, although there are some. Use the native solver.")
    ledger = _explore(form, found, watch, None, None)
    if missed := ledger.regions - len(found.balls):
        watch.notify(f"PPOPT missed {missed:,} of {ledger.regions:,} regions. The native engine supplied them.")
    return ledger


def _start(qp: MPQP, outputs: Floats | None) -> _Start:
    """A loose box is tightened, as tolerances are shares of it."""
    if np.all(np.isfinite(qp.upper - qp.lower)):
        start = _start_within(qp, qp.lower, qp.upper, outputs)
        if start.radius > SETTINGS.loose_box or (start.radius > 0 and not is_loose(qp)):
            return start
    start = _start_within(qp, *feasible_box(qp), outputs)
    if start.radius == 0:
        raise no_interior()
    return start


def _start_within(qp: MPQP, lower: Floats, upper: Floats, outputs: Floats | None, noise: float = 1.0) -> _Start:
    reduction = reduce_problem(qp, lower, upper, outputs, noise)
    if reduction.cost is not None:
        walk = SemidefiniteWalk(reduction.form, reduction.cost)
        return _Start(lower, upper, reduction, walk, walk.start())
    first = first_region(reduction.form)
    radius = first.balls[0, -1] if len(first.balls) else np.nan if first.outcomes[0] == FAILED else 0.0
    return _Start(lower, upper, reduction, first, radius)
