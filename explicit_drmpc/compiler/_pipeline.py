"""Compiling a problem, stage by stage."""

import math
import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from explicit_drmpc._files import TABLE, check_writable
from explicit_drmpc.cells import load_cell_kernels
from explicit_drmpc.compiler._first_use import compile_kernels
from explicit_drmpc.compiler._repair import proved
from explicit_drmpc.design import design_controller, require_compilable
from explicit_drmpc.errors import BadInput, LimitReached, NoController
from explicit_drmpc.law import Law, Origin
from explicit_drmpc.model import fitted_to_box, model_of
from explicit_drmpc.mpqp import Checkpoint, Watch, connect, count_jobs, load_kernels, require_clear_of, solve_outputs
from explicit_drmpc.numerics import within_limits
from explicit_drmpc.numerics.kernels import on_first_compile
from explicit_drmpc.problem import Problem
from explicit_drmpc.records import Design
from explicit_drmpc.tree import build_tree, feasible_volume, load_tree_kernels

_ADVICE = (
    "A shorter horizon, a smaller [domain], fewer limits or fewer states give fewer regions. With a budget, such as "
    "--budget 32768, you get a small law behind a shield instead of the exact table."
)


def compile_law(
    problem: Problem,
    *,
    solver: str = "native",
    jobs: int | None = None,
    max_regions: int | None = None,
    time_limit: float | None = None,
    scheduler: Any = None,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    budget: int | str | None = None,
    prove: bool = True,
) -> Law:
    """Design the controller, solve its QP for all states, build the search tree, and prove that it is safe.

    The options are those of `solve_mpqp`. With `output`, the table is saved there, and a long run keeps a checkpoint
    beside it, from which `resume` goes on. `budget` replaces the problem's. `prove=False` leaves the proof to `verify`.
    """
    compilation = Compilation(solver, jobs, max_regions, time_limit, scheduler, warnings.warn)
    return compilation.run(problem, None if output is None else Path(output), resume, budget=budget, prove=prove)


class Compilation:
    """One run. Another thread may follow it through `watch`; `seconds` holds the time of each stage."""

    def __init__(
        self,
        solver: str,
        jobs: int | None,
        max_regions: int | None,
        time_limit: float | None,
        scheduler: Any,
        notify: Callable[[str], None],
    ) -> None:
        self.watch = Watch(max_regions, time_limit, _ADVICE, notify, stage="starting")
        self.seconds = dict.fromkeys(("load", "design", "explore", "tree", "proof"), 0.0)
        self._solver, self._jobs, self._scheduler = solver, count_jobs(jobs), scheduler
        self._checkpoints: list[Checkpoint] = []
        self._output: Path | None = None
        self._resume = False

    def run(
        self,
        problem: Problem,
        output: Path | None,
        resume: bool,
        *,
        budget: int | str | None = None,
        prove: bool = True,
    ) -> Law:
        if not isinstance(problem, Problem):
            raise BadInput(f"Expected a Problem, not {type(problem).__name__}. Read a file with Problem.from_file.")
        if output is not None:
            check_writable(output, TABLE)
        elif resume:
            raise BadInput("There is nothing to resume without an output. Give the output of the broken run.")
        problem = problem if budget is None else problem.replace(budget=budget)
        self._output, self._resume = output, resume
        self.watch.advice = "" if problem.budget else _ADVICE
        require_compilable(problem)
        for notice in problem.notices:
            self.watch.notify(notice)
        try:
            with nullcontext() if self._scheduler is None else connect(self._scheduler, self._jobs) as self._scheduler:
                law = self._compile(problem, prove)
            if output is not None:
                self.watch.stage = "writing the table"
                law.save(output)
        except BaseException:
            for checkpoint in self._checkpoints:
                with suppress(LimitReached):  # the first failure is the one to report
                    checkpoint.save()
            raise
        for checkpoint in self._checkpoints:
            checkpoint.remove()
        return law

    def can_resume(self) -> bool:
        return any(checkpoint.holds_progress() for checkpoint in self._checkpoints)

    def _compile(self, problem: Problem, prove: bool) -> Law:
        try:
            (problem, design), has_table = self._design(problem), True
        except NoController as refusal:
            (problem, design), has_table = self._design_for_shield(problem, refusal), False
        for notice in design.notices:
            self.watch.notify(notice)
        # A first run's compiling of kernels is not held against the limit.
        self.watch.stage, start = "loading the kernels", time.perf_counter()
        with on_first_compile(compile_kernels):
            load_kernels()
            load_tree_kernels()
            load_cell_kernels()
        self.seconds["load"] = time.perf_counter() - start
        self.watch.started += self.seconds["load"]
        law = (
            self._fit(problem, design, has_table) if problem.shield or problem.budget else self._exact(problem, design)
        )
        if not prove or law.shielding is not None:
            return law

        def compile_again(problem: Problem) -> Law:
            law = self._exact(*self._design(problem))
            self.watch.stage = "proving safety"
            return law

        with self._stage("proof", "proving safety"):
            try:
                return proved(law, compile_again, self.watch.notify)
            except LimitReached as stop:
                self.watch.check()  # the user's own limits speak for themselves
                raise LimitReached(f"{stop} Or leave the table unproved, with --no-proof.") from None

    def _design(self, problem: Problem) -> tuple[Problem, Design]:
        """The problem comes back with the choices that it left open filled in."""
        with self._stage("design", "designing the controller"):
            design, whole = design_controller(problem), model_of(problem).problem
            problem = fitted_to_box(problem, design.qp.lower, design.qp.upper)  # an observer's rounding grows with it
            design = design if problem is whole else design_controller(problem)
        return (problem.replace(**design.choices) if design.choices else problem), design

    def _design_for_shield(self, problem: Problem, refusal: NoController) -> tuple[Problem, Design]:
        """A shield needs less room for rounding than an exact table, and needs the design only to measure against."""
        if not problem.budget or problem.precision == "float64":
            raise refusal
        try:
            _, design = self._design(problem.replace(precision="float64", rounding_margin=None))
        except NoController:
            raise refusal from None
        problem = fitted_to_box(problem, design.qp.lower, design.qp.upper)
        return problem.replace(**design.choices), design

    def _exact(self, problem: Problem, design: Design) -> Law:
        with self._stage("explore", "exploring"):
            first_input = np.column_stack([design.input_z, design.input_theta, design.input_offset])
            checkpoint = None if problem.budget else self._checkpoint()
            regions, gains = solve_outputs(
                design.qp, first_input, self.watch, self._solver, self._jobs, self._scheduler, checkpoint
            )
            require_clear_of(regions.feasible, design.qp.lower, design.qp.upper)
        if problem.budget:
            from explicit_drmpc.compiler._budget import require_tree_worth_building

            require_tree_worth_building(regions, gains, problem.precision, problem.budget)
        with self._stage("tree", "building the search tree"):
            tree, region_law = build_tree(regions, gains)
            return Law(problem, tree, Origin.of(problem, design, regions, region_law), feasible_volume(regions))

    def _fit(self, problem: Problem, design: Design, has_table: bool) -> Law:
        from explicit_drmpc.compiler._budget import compile_within_budget

        def exact() -> Law:
            if not has_table:
                raise LimitReached("The reserve for rounding leaves no exact table.")
            return self._exact(problem, design)

        with self._stage("shield", "designing the shield"):
            return compile_within_budget(problem, design, exact, self.watch)

    def _checkpoint(self) -> Checkpoint | None:
        if self._output is not None and self._solver == "native":
            name = f"{self._output.name}.checkpoint{len(self._checkpoints) or ''}"
            self._checkpoints.append(Checkpoint(self._output.with_name(name), self._resume, self.watch.notify))
            return self._checkpoints[-1]
        if self._resume:
            self.watch.notify("Only the native solver keeps checkpoints, so the run starts afresh.")
        return None

    @contextmanager
    def _stage(self, key: str, description: str) -> Iterator[None]:
        """Everything in the block keeps to the limits on time and threads. A stage within it has its own time."""
        watch = self.watch
        watch.check()
        watch.stage, start = description, time.perf_counter() - sum(self.seconds.values())
        try:
            with within_limits(self._jobs, watch.check, watch.started + (watch.time_limit or math.inf)):
                yield
        finally:
            watch.share = None
            self.seconds[key] = self.seconds.get(key, 0.0) + time.perf_counter() - sum(self.seconds.values()) - start
