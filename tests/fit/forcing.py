"""Making the search try less than it would."""

from dataclasses import replace

from explicit_drmpc.fit import _governors, _search, _shields
from explicit_drmpc.fit._settings import SETTINGS

SEARCHES = {"shield": "try_shields", "coarse shield": "coarse_shields", "governor": "try_governors"}


def allow_only(monkeypatch, guard, **settings):
    """No exact table, and only this kind of guard. `settings` shorten the lists of what is tried."""
    monkeypatch.setattr("explicit_drmpc.compiler._budget._exact_within", lambda *_: None)
    for other in SEARCHES.keys() - {guard}:
        monkeypatch.setattr(_search, SEARCHES[other], lambda *_: [])
    for module in (_governors, _shields):
        monkeypatch.setattr(module, "SETTINGS", replace(SETTINGS, **settings))
