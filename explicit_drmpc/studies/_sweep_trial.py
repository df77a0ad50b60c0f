"""One design of a sweep: what is varied, and what its table costs."""

import dataclasses
from dataclasses import dataclass

from explicit_drmpc.compiler import Compilation
from explicit_drmpc.design import method_of
from explicit_drmpc.errors import BadInput, Error, LimitReached, NoController
from explicit_drmpc.problem import DEFAULT_ROUNDING_MARGIN, Problem
from explicit_drmpc.rounding import table_cost
from explicit_drmpc.studies._variants import with_horizon
from explicit_drmpc.studies._volume import sampled_volume


@dataclass(frozen=True)
class Trial:
    """The deadbeat fields are None for a method that has no deadbeat sequences, and the results until it is "ok"."""

    method: str
    horizon: int
    deadbeat_horizon: int | None
    deadbeat: str | None  # also None while the choice is left to the design
    disturbance_scale: float
    status: str = "not run"  # or "ok", "no controller", "limit reached", "invalid", "failed"
    regions: int | None = None  # of an exact table
    table_bytes: int | None = None
    worst_case_operations: int | None = None
    volume: float | None = None
    volume_estimated: bool = False
    message: str = ""
    rounding_margin: float | None = None  # as compiling settled it; None in float64 and behind a shield
    budget: int | None = None
    kind: str | None = None  # "exact" or "shielded"
    cost_ratio: float | None = None  # closed-loop cost over that of this design's QP: 1 for an exact table

    @property
    def family(self) -> str:
        return self.method + " (joint)" * (self.deadbeat == "joint")

    @property
    def name(self) -> str:
        name = f"{self.family} N={self.horizon}"
        name += f" M={self.deadbeat_horizon}" * (self.deadbeat_horizon not in (None, self.horizon))
        name += f" budget={self.budget}" * (self.budget is not None)
        return name + f" disturbance×{self.disturbance_scale:g}" * (self.disturbance_scale != 1)

    def problem(self, base: Problem) -> Problem:
        follows = self.deadbeat_horizon == self.horizon and base.is_open("deadbeat_horizon")
        return with_horizon(
            base,
            self.horizon,
            method=self.method,
            deadbeat_horizon=None if follows else self.deadbeat_horizon,
            deadbeat=self.deadbeat,
            disturbance=base.disturbance.scaled(self.disturbance_scale),
            budget=self.budget,
        )

    def failed(self, error: BaseException) -> "Trial":
        statuses = {NoController: "no controller", LimitReached | MemoryError: "limit reached", BadInput: "invalid"}
        status = next((name for kind, name in statuses.items() if isinstance(error, kind)), "failed")
        message = str(error) if isinstance(error, Error) else f"{type(error).__name__}: {error}"
        return dataclasses.replace(self, status=status, message=message)


def run_trial(
    trial: Trial, base: Problem, jobs: int | None, max_regions: int | None, time_limit: float | None
) -> Trial:
    """Compile and measure. Whatever goes wrong becomes the trial's status, except for Ctrl-C."""
    notes: list[str] = []
    try:
        compilation = Compilation("native", jobs, max_regions, time_limit, None, notes.append)
        law = compilation.run(trial.problem(base), None, resume=False)
        cost, facts = table_cost(law, base.precision), law.summary()
        volume = sampled_volume(law) if law.volume is None else float(law.volume)
    except Exception as error:
        return trial.failed(error)
    problem, exact = law.problem, law.shielding is None
    margin = problem.rounding_margin or DEFAULT_ROUNDING_MARGIN[problem.precision]
    return dataclasses.replace(
        trial,
        **{key: getattr(problem, key) for key in ("deadbeat_horizon", "deadbeat") if key in method_of(problem).options},
        status="ok",
        regions=facts["regions"] if exact else None,
        table_bytes=cost.table_bytes,
        worst_case_operations=cost.worst_case_operations,
        volume=volume,
        volume_estimated=law.volume is None,
        message=" ".join(note for note in notes if "Compiling again" not in note),
        rounding_margin=margin if exact and margin else None,
        kind=facts["kind"],
        cost_ratio=1.0 if exact else facts["cost_ratio"],
    )
