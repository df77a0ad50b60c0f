"""How much of the suite runs: `make quick`, `make test` and CI each go deeper than the one before."""

from collections import Counter
from math import inf

# The most cases that run of a test that is unmarked, `slow` or `long`.
CASES = {"quick": (2, 0, 0), "usual": (inf, 1, 0), "all": (inf, inf, inf)}


def pytest_addoption(parser):
    parser.addoption("--depth", choices=CASES, default="all", help="how many cases of each test to run")


def pytest_collection_modifyitems(config, items):
    seen, kept, left = Counter(), [], []
    for item in items:
        weight = 2 if item.get_closest_marker("long") else 1 if item.get_closest_marker("slow") else 0
        seen[test := (item.path, item.originalname, weight)] += 1
        (kept if seen[test] <= CASES[config.getoption("depth")][weight] else left).append(item)
    items[:] = kept
    config.hook.pytest_deselected(items=left)
