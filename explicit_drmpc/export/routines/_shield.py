"""A shield: narrow an interval for each input in turn, and clip the proposal to it."""

from explicit_drmpc.export.languages import Code, Status, Value
from explicit_drmpc.export.routines._proposal import propose
from explicit_drmpc.rounding.shielded import RoundedShield, Rows, ShieldedTables


def shield_inputs(code: Code, tables: ShieldedTables, shield: RoundedShield, x: list[Value], u: list[Value]) -> None:
    (proposed,) = propose(code, tables, x)
    known = list(x)
    for i, (stage, lower, upper) in enumerate(
        zip(shield.stages, shield.inputs.lower, shield.inputs.upper, strict=True)
    ):
        code.comment(f"The interval for input {i} runs from -below to above.")
        ends = {1: code.variable(f"above{i}", upper), -1: code.variable(f"below{i}", 0.0 - lower)}
        # An end that gets this far has left the input's bounds, so that the interval is empty.
        empty = {1: lower - 1, -1: -upper - 1}
        for rows in stage:
            name = f"stage{i}_{('free', 'upper', 'lower')[rows.side]}"
            with code.for_("row", 0, len(rows.levels)) as row:
                normals = code.table(f"{name}_normal", rows.normals, code.real)
                height = code.let("height", normals.dot(row, [known[j] for j in rows.reads]))
                level = code.let("level", code.table(f"{name}_level", rows.levels, code.real.wide)[row])
                rooms = {rows.side: level - height} | (
                    {-rows.side or 2: level + height} if shield.meaning.mirrored else {}
                )
                if rows.side:
                    _narrow(code, name, rows, row, [(ends[side], room, empty[side]) for side, room in rooms.items()])
                else:
                    _require(code, list(rooms.values()))
        code.assign(u[i], proposed[i])
        _clip(code, u[i], ends[-1], ends[1], lower, upper)
        known.append(code.convert(u[i], code.real))


def _narrow(code: Code, name: str, rows: Rows, row: Value, bounds: list[tuple[Value, Value, float]]) -> None:
    """Lower each end until factor × end ≤ room."""
    if not code.real.is_fixed:
        for end, room, _ in bounds:
            code.clamp(end, upper=code.let("room", room))
        return
    factor = code.let("factor", code.table(f"{name}_factor", rows.factors, code.real)[row])
    for end, room, least in bounds:
        with code.if_(factor * end > room):
            # Counted from the least end, the quotient is not negative, so that the division rounds down.
            spare = code.variable("spare", room - factor * least)
            code.clamp(spare, lower=0)
            code.assign(end, spare / factor + least)


def _require(code: Code, rooms: list[Value]) -> None:
    with code.if_((rooms[0] < 0) | (rooms[1] < 0) if len(rooms) > 1 else rooms[0] < 0):
        code.report(Status.OUTSIDE)


def _clip(code: Code, u: Value, below: Value, above: Value, lower: float, upper: float) -> None:
    low = code.variable("low", -below)
    with code.if_(low <= above):
        code.clamp(u, low, above)
    with code.else_():
        code.report(Status.OUTSIDE)
        code.clamp(low, upper=upper)
        code.clamp(above, lower=lower)
        code.assign(u, (low + above) / 2)
