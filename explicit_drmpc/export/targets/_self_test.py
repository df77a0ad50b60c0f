"""A C program that checks a compiler and a chip against stored answers.

The answers come from the Python export, which runs the same routines on the same tables. In fixed point they must be
met exactly. In floating point a compiler may sum in another order, so each has a tolerance.
"""

import struct
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.export._subject import Subject
from explicit_drmpc.export.languages import INDEX, C, Kind, Status
from explicit_drmpc.export.targets import python

_BYTES = 3000  # of cases, so that they fit beside the tables on a small chip
_FEWEST_CASES, _CANDIDATES_FOR_EACH = 8, 4
_STEPS_WITH_MEMORY = 4
# The tolerance is a multiple of what moving the readings by a few roundings does. A case is dropped if that changes
# a status, or moves an input by more than a share of the largest.
_TRIALS, _ROUNDINGS, _MULTIPLE, _SHARE = 4, 4, 8, 1e-3
# No bound is proved on a shielded input, so its tolerance is at least this share of the largest.
_LEAST_SHARE = {"float32": 1e-4, "float64": 1e-9}

Case = dict[str, Any]  # the numbers of one short loop, by the names of their tables


def self_test(subject: Subject) -> str:
    model, oracle, rng = subject.model, _Oracle(subject), np.random.default_rng(0)
    lower, upper = subject.box

    def candidate(missing: bool) -> Case:
        # Most of a box can be outside the feasible set, so the points lean towards its middle.
        theta = (lower + upper) / 2 + rng.uniform(-1, 1, len(lower)) * (upper - lower) / 2 * rng.uniform(0, 1.1)
        return oracle.record(model.origin + theta, missing)

    size = sum(np.size(part) for name, part in candidate(False).items() if name != "reads") * oracle.dtype.itemsize
    wanted = max(_FEWEST_CASES, _BYTES // size)
    candidates = [candidate(missing=number % 8 == 7) for number in range(_CANDIDATES_FOR_EACH * wanted)]

    # Each case is the one that reads the most entries of the tables that no earlier case has read.
    cases: list[Case] = []
    while candidates and len(cases) < wanted:
        case = candidates.pop(int(np.argmax([len(other["reads"]) for other in candidates])))
        if oracle.set_tolerance(case, rng):
            cases.append(case)
            for other in candidates:
                other["reads"] -= case["reads"]

    code = C(f"{subject.name}_test", Kind.of(subject.law.number_format))
    for name in ("x0", "previous", "given", "y", "u", "tolerance", "status", "missing"):
        values = np.array([np.ravel(case[name]) for case in cases])
        if values.size and not (name == "tolerance" and code.real.is_fixed):
            is_index = name in ("status", "missing")
            code.tables[name] = code.table(
                name, values if is_index else values.astype(oracle.dtype), INDEX if is_index else code.real
            )
    return subject.fill("c/self_test.c.j2", code=code, cases=len(cases), steps=oracle.steps)


class _Oracle:
    """Runs short loops through the Python export, and notes which entries of the tables they read."""

    def __init__(self, subject: Subject) -> None:
        self.subject, self.dtype = subject, subject.law.number_format.dtype
        self.steps = _STEPS_WITH_MEMORY if subject.memory else 1
        self.module: dict[str, Any] = {}
        exec(python.files(subject)[f"{subject.name}.py"], self.module)
        self.module["unpack_from"], self.reads = self._unpack, set[Any]()

    def record(self, argument: Floats, missing: bool) -> Case:
        """A loop around the nominal plant. If `missing`, its last sample is."""
        model, problem = self.subject.model, self.subject.model.problem
        x, previous = argument[model.entries("state")], argument[model.entries("previous input")]
        given = argument[len(argument) - len(self.subject.vectors["GIVEN"]) :]
        case: Case = {
            "x0": self._stored(x, "X0"),
            "previous": self._stored(previous, "U") if previous.size else previous,
            "given": self._stored(given, "GIVEN"),
            "missing": (np.arange(self.steps) == self.steps - 1) * int(missing),
            "y": [],
        }
        sensor = np.eye(len(x)) if problem.sensor is None else problem.sensor.C
        self.reads.clear()
        state, steps = self._start(case), []
        for absent in case["missing"]:
            case["y"].append(self._stored(model.loop.sample_origin + sensor @ (x - problem.origin.state), "Y"))
            steps.append(self._step(state, case, case["y"][-1], absent))
            applied = steps[-1][0] * self.subject.law.input_scale - model.input_origin * (self.dtype.kind == "f")
            x = problem.origin.state + problem.A @ (x - problem.origin.state) + problem.B @ applied
        case["u"], case["status"] = map(np.array, zip(*steps, strict=True))
        return case | {"reads": self.reads | {(Status(status), missing) for status in case["status"]}}

    def set_tolerance(self, case: Case, rng: np.random.Generator) -> bool:
        """False if the case is too close to a decision to be of use."""
        case["tolerance"] = np.zeros(case["u"].shape[1])
        if self.dtype.kind != "f":
            return True
        law, step = self.subject.law, _ROUNDINGS * np.finfo(self.dtype).eps
        limits = np.abs([law.output.lower, law.output.upper])
        reach = np.maximum(np.where(np.isfinite(limits), limits, 0).max(axis=0), np.abs(case["u"]).max(axis=0))
        spread = step * reach
        for _ in range(_TRIALS):
            moved = {
                name: case[name] * (1 + step * rng.choice([-1, 1], np.shape(case[name])))
                for name in ("x0", "previous", "given", "y")
            }
            state = self._start(moved)
            steps = [self._step(state, moved, *sample) for sample in zip(moved["y"], case["missing"], strict=True)]
            u, status = map(np.array, zip(*steps, strict=True))
            spread = np.maximum(spread, np.abs(u - case["u"]).max(axis=0))
            if np.any(status != case["status"]) or np.any(spread > _SHARE * reach):
                return False
        least = _LEAST_SHARE[self.dtype.name] * reach if law.error_bound is None else 2 * law.error_bound
        case["tolerance"] = np.maximum(_MULTIPLE * spread, least)
        return True

    def _start(self, case: Case) -> Any:
        return self.module["start"](case["x0"].tolist(), case["previous"].tolist() or None)

    def _step(self, state: Any, case: Case, y: Floats, missing: bool) -> tuple[Floats, int]:
        u, status = self.module["step"](state, None if missing else y.tolist(), case["given"].tolist())
        return np.array(u, float), status

    def _stored(self, values: Floats, vector: str) -> Floats:
        if self.dtype.kind == "f":
            return values.astype(self.dtype).astype(float)
        signals = zip(values.tolist(), self.subject.vectors[vector], strict=True)
        return np.array([self.module["counts"](value, signal.scale, signal.origin) for value, signal in signals])

    def _unpack(self, layout: str, table: bytes, offset: int = 0) -> tuple[Any, ...]:
        self.reads.add((id(table), offset))
        return struct.unpack_from(layout, table, offset)
