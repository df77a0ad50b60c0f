"""Everything that `verify` does, and how it is told."""

import textwrap
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from explicit_drmpc.table import Law
from explicit_drmpc.verify._certify import prove, redesign
from explicit_drmpc.verify._exact import ExactProof, Progress, load_backend, prove_exactly
from explicit_drmpc.verify._findings import Certificate, Check
from explicit_drmpc.verify._sampling import Comparison, compare
from explicit_drmpc.verify._settings import SETTINGS
from explicit_drmpc.verify._subject import Subject

_NAME_WIDTH, _PAGE_WIDTH = 17, 120


@dataclass(frozen=True, eq=False)
class Verification:
    certificate: Certificate
    comparison: Comparison
    exact: ExactProof | None

    @property
    def checks(self) -> tuple[Check, ...]:
        return (*self.comparison.checks, *self.certificate.checks, *([self.exact.check] if self.exact else []))

    @property
    def ok(self) -> bool:
        """Nothing is wrong with the table."""
        return Certificate(self.checks).ok

    @property
    def certified(self) -> bool:
        return self.ok and self.certificate.certified

    @property
    def max_error(self) -> float:
        """The greatest difference from the implicit solver, as a share of half the input's range."""
        return self.comparison.max_error

    def to_dict(self) -> dict[str, Any]:
        """What `verify --json` prints."""
        result: dict[str, Any] = {"ok": self.ok, "certified": self.certified, "max_error": self.max_error}
        result |= {"states": self.comparison.states, "checks": [check.to_dict() for check in self.checks]}
        if exact := self.exact:
            violation = max(exact.excess, Fraction(0))
            result["exact"] = {"passed": exact.check.passed, "limit": exact.limit}
            result["exact"] |= {"worst_violation": float(violation), "fraction": str(violation)}
        return result

    def __str__(self) -> str:
        lines = [f"{'check':<{_NAME_WIDTH}}{'':<6}{'margin':>9}"]
        for check in self.checks:
            status = "ok" if check.passed else "FAILED" if check.promised else "no"
            head = f"{check.name:<{_NAME_WIDTH}}{status:<6}{check.margin:>9.1e}  "
            indent = " " * len(head)
            lines += textwrap.wrap(check.sentence, _PAGE_WIDTH, initial_indent=head, subsequent_indent=indent)
            for name, value in (check.counterexample.to_dict() if check.counterexample else {}).items():
                if name != "limit":
                    lines.append(f"{indent}{name.replace('_', ' ')}: {','.join(map(repr, value))}")
        return "\n".join([*lines, "", "Margins are shares of half the range.", self._verdict()])

    def _verdict(self) -> str:
        if not self.ok and all(check.passed or check.margin > -SETTINGS.rounding_scale for check in self.checks):
            return (
                "FAILED, by an amount that rounding can cause where a law is very steep or regions very thin. If the "
                "table is as it was compiled, sample more slowly or shorten the horizon. For the checks on limits and "
                'successors, it is enough to reserve a margin with precision = "int32".'
            )
        if not self.ok:
            return (
                "FAILED: the table is not the controller that its problem describes. Do not use it; compile it again."
            )
        if self.certified:
            return "Certified: from any state inside, the table gives the optimal input and keeps every limit for ever."
        reasons = " and ".join(f"`{check.name}`" for check in self.certificate.failures)
        return (
            f"Not certified: the table is correct, but its problem does not ensure the limits for ever. See {reasons}."
        )


def verify_law(law: Law, exact: bool = False, *, progress: Progress = lambda done, total: None) -> Verification:
    """Compare the table with the implicit solver, and certify it.

    `exact` repeats the safety proof in rational arithmetic, and calls `progress(done, total)` for each of its cells.
    """
    if exact:
        load_backend()
    subject, fresh = Subject.of(law), redesign(law)
    certificate = prove(subject, fresh, np.zeros(len(subject.input_scale)))
    comparison = compare(subject, fresh or law.design)
    return Verification(certificate, comparison, prove_exactly(subject, progress) if exact else None)
