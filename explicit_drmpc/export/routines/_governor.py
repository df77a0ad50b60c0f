"""A governor: change the remembered plan only to one that passes every row, and apply its first move.

One loop takes the plans in turn: the remembered one, its recovery if it fails, and each target. So a single piece of
code checks them all, and the same numbers always get the same answer.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from explicit_drmpc.export.languages import FLAG, INDEX, Array, Code, Status, Value
from explicit_drmpc.export.routines._proposal import mapped, propose
from explicit_drmpc.rounding.shielded import RoundedGovernor, ShieldedTables

_REMEMBERED, _RECOVERY, _FIRST_TARGET = range(3)


def forget_plan(code: Code, governor: RoundedGovernor) -> None:
    """The first step finds the first plan, since the given entries are not known before."""
    code.copy(code.memory("plan", len(governor.sources)), [0] * len(governor.sources))
    code.assign(code.memory("has_plan", 1)[0], 0)


def govern(code: Code, tables: ShieldedTables, governor: RoundedGovernor, x: list[Value], u: list[Value]) -> None:
    guard, n = governor.meaning, len(governor.sources)
    targets = propose(code, tables, x)
    plan, has_plan = code.memory("plan", n), code.memory("has_plan", 1)[0]
    rows = _Rows(code, governor, x)
    trial, inside = code.array("trial", n, code.real), code.variable("inside", False, FLAG)
    wanted = code.array("wanted", n, code.real.wide)

    with code.for_("turn", 0, _FIRST_TARGET + len(targets)) as turn, code.if_(~(inside & turn.equals(_RECOVERY))):
        corrections = code.variable("corrections", 0, INDEX)
        with code.if_(turn.equals(_REMEMBERED) & has_plan.equals(0)):
            with code.for_("entry", 0, n) as entry:
                code.assign(wanted[entry], mapped(code, "first_plan", governor.first_plan, entry, x))
            code.assign(corrections, guard.start_corrections)
        with code.elif_(turn < _FIRST_TARGET):
            code.copy(wanted, plan)
            with code.if_(turn.equals(_RECOVERY)):
                code.assign(corrections, guard.recovery_corrections)
        for index, (target, count) in enumerate(zip(targets, guard.corrections.tolist(), strict=True)):
            with code.elif_(turn.equals(_FIRST_TARGET + index)) if index + 1 < len(targets) else code.else_():
                code.copy(wanted, target)
                code.assign(corrections, count)
        with code.for_("entry", 0, n) as entry:
            _set_bounded(code, governor, trial, entry, wanted[entry])

        if guard.movable:
            _correct(code, rows, trial, corrections)
        with code.if_(turn >= _FIRST_TARGET):
            _shorten(code, rows, plan, trial)
        code.comment("Only this check decides what is safe.")
        holds = code.variable("holds", True, FLAG)
        with rows.broken(trial, len(governor.levels)):
            code.assign(holds, False)
        with code.if_(holds | (turn < _FIRST_TARGET)):
            code.copy(plan, trial)
            code.assign(inside, holds)
    with code.if_(~inside):
        code.report(Status.OUTSIDE)
    code.assign(has_plan, 1)

    code.comment("Apply the plan's first move, and shift it for the next step.")
    code.copy(u, (mapped(code, "input", governor.gain, i, [*x, *plan]) for i in range(len(u))))
    _shift(code, governor, plan, wanted)


class _Rows:
    """The governor's rows at one argument. A mirrored row is broken on the side that `height` has."""

    def __init__(self, code: Code, governor: RoundedGovernor, x: list[Value]) -> None:
        self.code, self.governor, self.mirrored = code, governor, governor.meaning.mirrored
        self.on_plan = code.table("row_on_plan", governor.on_plan, code.real)
        self.levels = code.table("row_level", governor.levels, code.real.wide)
        code.comment("What the argument adds to each row.")
        self.base = code.array("base", len(governor.levels), code.real.wide)
        with code.for_("row", 0, len(self.base)) as row:
            on_argument = code.table("row_on_argument", governor.on_argument, code.real)
            code.assign(self.base[row], on_argument.dot(row, [x[j] for j in governor.reads]))

    def height(self, row: Value, plan: Array) -> Value:
        return self.on_plan.dot(row, plan) + self.base[row]

    @contextmanager
    def broken(self, plan: Array, count: int) -> Iterator[tuple[Value, Value, Value]]:
        """Run the block for each of the first rows that the plan breaks, with the row, its height and its excess."""
        code = self.code
        with code.for_("row", 0, count) as row:
            height = size = code.let("height", self.height(row, plan))
            if self.mirrored:
                size = code.variable("extent", height)
                with code.if_(height < 0):
                    code.assign(size, -height)
            with code.if_(size > self.levels[row]):
                yield row, height, size - self.levels[row]


def _correct(code: Code, rows: _Rows, trial: Array, corrections: Value) -> None:
    governor, fixed = rows.governor, code.real.is_fixed
    shifts = code.table("row_shift", governor.row_shifts, INDEX)
    code.comment("Move the plan straight back across the row that it breaks most.")
    with code.while_(corrections > 0):
        greatest, worst = code.variable("greatest", 0, code.real.wide), code.variable("worst", 0, INDEX)
        image = code.variable("image", False, FLAG) if rows.mirrored else None
        with rows.broken(trial, governor.meaning.movable) as (row, height, excess):
            distance = code.let("distance", (excess >> shifts[row]) + 1 if fixed else excess)
            with code.if_(distance > greatest):
                code.assign(greatest, distance)
                code.assign(worst, row)
                if image is not None:
                    code.assign(image, height < 0)
        with code.if_(greatest > 0):
            code.clamp(greatest, upper=governor.longest_correction)
            move = code.variable("move", greatest + governor.cushion)
            code.clamp(move, upper=governor.longest_correction)
            if image is not None:
                with code.if_(image):
                    code.assign(move, -move)
            with code.for_("entry", 0, len(trial)) as entry:
                along = move * rows.on_plan[worst, entry]
                _set_bounded(code, governor, trial, entry, trial[entry] - (along >> shifts[worst] if fixed else along))
            code.assign(corrections, corrections - 1)
        with code.else_():
            code.assign(corrections, 0)


def _shorten(code: Code, rows: _Rows, plan: Array, trial: Array) -> None:
    governor, fixed, bits = rows.governor, code.real.is_fixed, rows.governor.share_bits
    code.comment("Go from the plan towards the target as far as the rows allow.")
    share, held = code.variable("share", 2**bits, code.real.wide), code.variable("held", False, FLAG)
    with rows.broken(trial, len(governor.levels)) as (row, height, excess):
        now = code.variable("now", rows.height(row, plan))
        if rows.mirrored:
            with code.if_(height < 0):
                code.assign(now, -now)
        # Halves keep the sum within range.
        spare = code.variable("spare", (rows.levels[row] - now) >> fixed)
        rate = code.let("rate", spare + (excess >> fixed))
        with code.if_(rate > 0):
            code.clamp(spare, lower=0)
            code.clamp(share, upper=code.let("allowed", spare / ((rate >> bits) + 1 if fixed else rate)))
            code.assign(held, True)
    with code.if_(held):
        code.assign(share, (share * governor.caution) >> bits)
        with code.for_("entry", 0, len(trial)) as entry:
            way = share * (trial[entry] - plan[entry])
            _set_bounded(code, governor, trial, entry, plan[entry] + (way / 2**bits if fixed else way))


def _shift(code: Code, governor: RoundedGovernor, plan: Array, shifted: Array) -> None:
    sources = governor.sources.tolist()
    computed = [place for place, source in enumerate(sources) if source == governor.COMPUTED]
    if governor.shift is not None:
        results = code.array("computed", len(computed), code.real.wide)
        with code.for_("entry", 0, len(results)) as entry:
            code.assign(results[entry], mapped(code, "next_plan", governor.shift, entry, plan))
        code.copy((shifted[place] for place in computed), results)
    for place, source in enumerate(sources):
        if source != governor.COMPUTED:
            code.assign(shifted[place], 0 if source == governor.CLEARED else plan[source])
    with code.for_("entry", 0, len(plan)) as entry:
        _set_bounded(code, governor, plan, entry, shifted[entry])


def _set_bounded(code: Code, governor: RoundedGovernor, plan: Array, entry: Value, value: Value) -> None:
    bound = code.let("bound", code.table("plan_bound", governor.plan.upper, code.real)[entry])
    bounded = code.variable("bounded", value)
    code.clamp(bounded, -bound, bound)
    code.assign(plan[entry], bounded)
