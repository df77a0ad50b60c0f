"""Many seeded problems: a thousand degenerate mpQPs, and a thousand plants from the design to the certificate."""

import warnings
from collections import Counter

import explicit_drmpc as ed
from benchmarks._measuring import print_heading, print_row
from explicit_drmpc.verify import verify_law
from tests.mpqp.degenerate import check_partition
from tests.random_plants import drawn_problem

SEEDS = range(1000)
MOST_REGIONS = 4000


def outcome_of_plant(seed: int) -> str:
    try:
        verification = verify_law(ed.compile_law(drawn_problem(seed), max_regions=MOST_REGIONS))
    except ed.Error as error:
        return type(error).__name__
    for check in verification.checks:
        if not check.passed:
            print(f"Plant {seed} fails `{check.name}` by {-check.margin:.0e}.", flush=True)
    return "certified" if verification.certified else "not certified"


def main() -> None:
    regions = sum(check_partition(seed) for seed in SEEDS)
    print(f"{len(SEEDS):,} degenerate mpQPs, {regions:,} regions: no hole, no overlap, and DAQP's optimiser.\n")
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        outcomes = Counter(map(outcome_of_plant, SEEDS))
    print()
    print_heading("outcome", "plants")
    for outcome, count in outcomes.most_common():
        print_row(outcome, count)
