"""Sharing the steps between batches among threads, where they are long enough."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

_FEWEST_FACETS = 20_000


def useful_threads(jobs: int, facets: int) -> int:
    return max(1, min(jobs, facets // _FEWEST_FACETS))


def side_by_side(works: Sequence[Callable[[], Any]], threads: int) -> list[Any]:
    """The result of each. This thread does the first."""
    if threads == 1:
        return [work() for work in works]
    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(work) for work in works[1:]]
        return [works[0](), *(other.result() for other in others)]
