"""The cheap law behind a shield: fitted to the implicit controller, and chosen by its measured closed-loop cost."""

from explicit_drmpc.fit._bench import Bench
from explicit_drmpc.fit._contest import Candidate, Contest
from explicit_drmpc.fit._search import search

__all__ = ["Bench", "Candidate", "Contest", "search"]
