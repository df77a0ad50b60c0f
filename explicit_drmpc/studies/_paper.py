"""The example of Schildbach (2023): its plant, its controllers and its printed results."""

import json
from dataclasses import dataclass
from typing import Any

from explicit_drmpc._files import data_folder
from explicit_drmpc.problem import Problem


@dataclass(frozen=True)
class Panel:
    """One controller of the paper, named after the panel that shows it."""

    title: str
    settings: dict[str, Any]


@dataclass(frozen=True)
class Table:
    """Each entry is (first − second) / base in per cent, for the areas of these panels' controllers."""

    title: str
    first: str
    second: str
    base: str


PANELS = {
    "1a": Panel("Online DRMPC, M = 3", {"method": "online-drmpc", "deadbeat_horizon": 3, "terminal": "origin"}),
    "1b": Panel("Offline DRMPC, M = 3", {"deadbeat_horizon": 3, "terminal": "origin"}),
    "2a": Panel("Offline DRMPC, M = N, terminal point", {"terminal": "origin"}),
    "2b": Panel("Offline DRMPC, M = N, terminal set", {}),
    "3a": Panel("Tube MPC", {"method": "tube", "terminal": "robust", "tube_accuracy": 1e-4}),
    "3b": Panel("Affine disturbance feedback", {"method": "adf"}),
}
# Controllers that the paper does not have.
EXTRAS = {
    "joint": Panel("Joint design, M = 3", {"deadbeat": "joint", "deadbeat_horizon": 3, "terminal": "origin"}),
    "joint, M = N": Panel("Joint design, M = N, terminal set", {"deadbeat": "joint"}),
    "usual tube": Panel("Tube MPC, usual terminal set", {"method": "tube"}),
}
TABLES = {
    "I": Table("(Online − Offline) / Offline DRMPC", "1a", "1b", "1b"),
    "II": Table("(DRMPC − tube) / DRMPC", "2b", "3a", "2b"),
    "III": Table("(DRMPC − ADF) / DRMPC", "2b", "3b", "2b"),
}
FIGURE_SAMPLING_TIME = 0.1


def paper_problem(controller: str, horizon: int, sampling_time: float = FIGURE_SAMPLING_TIME) -> Problem:
    """The numbers behind the figures. Those in the paper's text admit no controller; docs/methods.md has both."""
    return Problem(
        [[1, sampling_time], [0, 1]],
        [[sampling_time**3 / 2], [sampling_time]],
        dt=sampling_time,
        state_set=([-20, -5], [20, 5]),
        input_set=(-20, 20),
        disturbance=(-0.15, 0.15),
        Q=1,
        R=0.1,
        horizon=horizon,
        **(PANELS | EXTRAS)[controller].settings,
    )


def printed(kind: str) -> dict[str, Any]:
    """The paper's "figures" or "tables"."""
    return json.loads((data_folder() / "paper" / f"{kind}.json").read_text(encoding="utf-8"))
