"""A problem with `shield` or `budget`: the exact table where that will do, and otherwise a law behind a guard."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design import method_of, require_stabilisable
from explicit_drmpc.errors import Error, LimitReached, NoController, NumericalFailure
from explicit_drmpc.fit import Bench, Candidate, Contest, search
from explicit_drmpc.law import Law
from explicit_drmpc.model import model_of
from explicit_drmpc.mpqp import Watch
from explicit_drmpc.numerics import check_limits
from explicit_drmpc.problem import Problem
from explicit_drmpc.records import Design, Regions
from explicit_drmpc.rounding import choose_tables, format_named, round_law, table_cost
from explicit_drmpc.shield import Rounding
from explicit_drmpc.verify import prove_safety

# Regions share laws and planes, but a table has not been seen to take fewer bytes for each than this.
_LEAST_REGION_BYTES = 4
# The tree and its proof work on vertices, of which a region in p dimensions has some 2ᵖ. Beyond both of these counts,
# they take far longer than the whole search for a shielded law.
_FEW_VERTICES, _VERTICES_PER_BYTE = 500_000, 16
# The margins for rounding are multiplied by these in turn, until the proof holds.
_SPARES = (1.0, 4.0, 16.0)
_LOOP_SPARE = 1.2
_PROOFS_PER_SEARCH = 3
_NOTED_EXCESS, _NOTED_STARTS = 0.05, 0.5


def compile_within_budget(problem: Problem, design: Design, exact: Callable[[], Law], watch: Watch) -> Law:
    """`exact()` builds the design's table, or raises LimitReached.

    A shielded law is returned only once it is proved, both as stored and in the problem's precision.
    """
    own = exact() if problem.budget is None else _exact_within(problem.budget, exact, watch)
    watch.regions = watch.waiting = 0
    if own is not None and not problem.shield:
        if not (method_of(problem).robust and problem.has_terminal_set) or _is_proved(own):
            return own
        watch.notify("The exact table fits, but is not certified. Looking for a law behind a shield.")

    require_stabilisable(problem)  # or no set is invariant with room for rounding
    watch.stage, watch.share = "running the implicit controller", 0.0
    bench = Bench(model_of(problem), design)
    contests: list[Contest] = []
    if own is not None and problem.shield and (found := _best_proved(bench, own, watch, contests)):
        return found.measured(bench)
    if problem.budget is not None and (found := _best_proved(bench, None, watch, contests)):
        if problem.shield:
            watch.notify("The exact law and its shield do not fit the budget, so a fitted law stands in for it.")
        if found.excess > _NOTED_EXCESS or not found.shielding.settles:
            watch.notify(_shortfall(found))
        if found.started < _NOTED_STARTS:
            watch.notify(
                f"The best law that fits takes only {100 * found.shielding.region_kept:.3g} % of the implicit "
                "controller's feasible set for inside. A larger budget, a finer controller.precision or slower "
                "sampling may keep more."
            )
        return found.measured(bench)
    if own is not None and not problem.shield:
        return own
    raise _refusal(problem, contests)


def _best_proved(bench: Bench, own: Law | None, watch: Watch, contests: list[Contest]) -> Candidate | None:
    """Search, with more room for rounding for as long as the proof fails. Each search is added to `contests`."""
    precision = bench.model.problem.precision
    # A fitted law has no exact input to keep to. So it leaves room for float32 too, if it can, and exports in that.
    generous = [(precision, "float32")] if own is None and precision in ("float64", "int32") else []
    for dtypes in [*generous, (precision,)]:
        for spare in _SPARES:
            contests.append(contest := Contest(bench, own, Rounding(dtypes, spare), watch))
            search(contest)
            contest.report("proving the shield", 1.0)
            if found := next((one for one in contest.candidates[:_PROOFS_PER_SEARCH] if _is_proved(one.law)), None):
                return found
            if not contest.candidates:
                break
            bench = _with_room_for_the_loop(bench, contest.candidates[0].law)
        if contest.smallest < float("inf"):
            break  # it was the size, not the rounding
    return None


def _with_room_for_the_loop(bench: Bench, law: Law) -> Bench:
    """The model only estimates how much the observer's code rounds. A law tells."""
    problem, observer = law.problem, law.problem.observer
    if observer is not None and observer.rounding is not None:
        with suppress(Error):
            if np.any((error := round_law(law, problem.precision).loop.error) > observer.rounding):
                observer = replace(observer, rounding=np.maximum(observer.rounding, _LOOP_SPARE * error))
                return Bench(model_of(problem.replace(observer=observer)), bench.design)
    return bench


def _exact_within(budget: int, exact: Callable[[], Law], watch: Watch) -> Law | None:
    users_limit, most = watch.max_regions, max(budget // _LEAST_REGION_BYTES, 1)
    watch.max_regions = min(users_limit or most, most)
    try:
        law = exact()
    except (LimitReached, NumericalFailure):
        watch.regions = watch.waiting = 0
        check_limits()  # the user's limit on time ends the run
        return None
    finally:
        watch.max_regions = users_limit
    return law if table_cost(law, law.problem.precision).table_bytes <= budget else None


def require_tree_worth_building(regions: Regions, gains: Floats, precision: str, budget: int) -> None:
    if _least_bytes(gains, regions, precision) > budget:
        raise LimitReached("The exact law's gains alone exceed the budget.")
    if len(regions) << len(regions.scale) > max(_FEW_VERTICES, _VERTICES_PER_BYTE * budget):
        raise LimitReached("The exact law's regions have too many vertices.")


def _least_bytes(gains: Floats, regions: Regions, precision: str) -> int:
    """What the laws that differ clearly take on a chip."""
    scaled = gains * np.append(regions.scale, 1.0)
    sizes = np.abs(scaled).sum(axis=2)
    coarse = np.round(np.arcsinh(scaled / (np.median(sizes) or 1.0)), 2) + 0.0
    distinct = len(np.unique(coarse, axis=0))
    return distinct * gains[0].size * format_named(precision).dtype.itemsize // (1 + regions.symmetric)


def _is_proved(law: Law) -> bool:
    try:
        if not prove_safety(law).safe:
            return False
        if law.shielding is None:  # without the bound on its error, which takes longer than the proof
            return law.problem.precision == "float64" or choose_tables(law, law.problem.precision).certificate.certified
        return round_law(law, law.problem.precision).certified
    except Error:
        check_limits()
        return False


def _shortfall(found: Candidate) -> str:
    restless = "" if found.shielding.settles else ", and it did not come to rest in every run"
    return (
        f"The best law that fits keeps the limits, but on some kinds of run it costs {100 * found.excess:.0f} % more "
        f"than the implicit controller{restless}. A larger budget may do better; `simulate` shows the runs."
    )


def _refusal(problem: Problem, contests: list[Contest]) -> Error:
    smallest = min(contest.smallest for contest in contests)
    if any(contest.candidates for contest in contests):
        return NumericalFailure(
            f"A shield was found, but could not be proved with its rounding to {problem.precision}. Choose a finer "
            "controller.precision, or give the states limits that are near the range that you need."
        )
    if smallest < float("inf"):
        return LimitReached(
            f"No controller that was tried fits {problem.budget:,} bytes in {problem.precision}. The smallest takes "
            f"{smallest:,.0f}: raise the budget to that, with --budget {smallest:.0f}."
        )
    failures = [failure for contest in contests for failure in contest.failures]
    if reason := next((failure for failure in failures if isinstance(failure, NoController)), None):
        added = "".join(f" or what [{key}] adds to it" for key in ("uncertainty", "sensor") if getattr(problem, key))
        finer = "" if problem.precision == "float64" else " A finer controller.precision may help too."
        return NoController(f"{reason} Widen the limits or the [domain], or shrink the disturbance{added}.{finer}")
    return LimitReached(
        "No shield was found: each invariant set that was tried has too many facets. Sample more slowly, or give the "
        "states limits that are near the range that you need."
    )
