"""The order in which laws are tried."""

from math import inf

from explicit_drmpc.fit._contest import Contest
from explicit_drmpc.fit._governors import try_governors
from explicit_drmpc.fit._settings import SETTINGS
from explicit_drmpc.fit._shields import coarse_shields, try_first_that_fits, try_shields


def search(contest: Contest) -> None:
    """Enter laws until one is as good as the implicit controller. One without memory may fall a little short."""
    try_shields(contest)
    # Coarse shields are for plants whose largest sets were out of reach.
    cut_short = bool(contest.failures) or not contest.candidates
    served = any(one.loss <= SETTINGS.poor and one.shielding.region_kept >= SETTINGS.wide for one in contest.candidates)
    coarse = coarse_shields(contest, 1.0) if cut_short and not served else []
    try_first_that_fits(contest, (one for one in coarse if one.kept >= SETTINGS.wide))

    guarded = contest.own is not None and bool(contest.candidates)
    if not guarded and not contest.has(SETTINGS.good_enough + SETTINGS.memory):
        try_governors(contest)

    # Room for a second number format is given up sooner than much of the region.
    if contest.has(SETTINGS.poor) or (len(contest.rounding.dtypes) > 1 and not contest.candidates):
        return
    try_first_that_fits(contest, (one for one in coarse if one.kept < SETTINGS.wide))
    for share in SETTINGS.box_shares:  # rounding shrinks with the box
        if not contest.candidates and contest.smallest == inf:
            try_first_that_fits(contest, coarse_shields(contest, share))
