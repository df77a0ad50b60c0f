"""The plant and all its limits in one form, whatever kinds of limit the user stated."""

from dataclasses import dataclass

from explicit_drmpc._arrays import Floats


@dataclass(frozen=True, eq=False)
class Loop:
    """ξ⁺ = A ξ + B u + G d, subject to C ξ + D u ≤ b.

    ξ (s entries) is the plant's state, followed by the previous input if there are rate limits. The controller's
    argument θ is ξ, followed by the reference if there is tracking.
    """

    A: Floats  # (s, s)
    B: Floats  # (s, m)
    G: Floats  # (s, n)
    C: Floats  # (r, s)
    D: Floats  # (r, m)
    b: Floats  # (r,)
    names: tuple[str, ...]  # (r,) such as "speed ≤ 5"
    kinds: tuple[str, ...]  # (r,) "state", "input", "previous input", "input rate" or "mixed"
