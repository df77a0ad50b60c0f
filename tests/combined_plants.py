"""Small seeded plants with features in random combinations, and the way of each from the problem to exported code."""

import runpy
import warnings
from types import SimpleNamespace

import numpy as np
from scipy.signal import cont2discrete

import explicit_drmpc as ed
from explicit_drmpc.export import export_law
from explicit_drmpc.simulation import simulate
from explicit_drmpc.verify import verify_law
from tests.soak_plants import _chain


def combined_problem(seed):
    """Up to three states and two inputs, with a budget."""
    rng = np.random.default_rng([seed, 77])
    plant = _plant(rng)
    fields = _surroundings(rng, plant) | _limits(rng, plant)
    _add_signals(rng, plant, fields)
    fields |= _controller(rng)
    costs = {"Q": 1 / plant.x[0] ** 2, "R": 10 ** rng.uniform(-2, 0) / plant.u[0] ** 2}
    return ed.Problem(plant.A, plant.B, dt=plant.dt, continuous=True, **costs, **fields)


def _plant(rng):
    """x and u hold the distances from the operating point (x0, u0) to the lower and the upper limits."""
    A, B = _chain(rng)
    while len(A) > 3:
        A, B = _chain(rng)
    (n, m), dt = B.shape, 10 ** rng.uniform(-1.1, -0.3)
    x_unit, u_unit = (10 ** (rng.uniform(-2, 2, size) * (rng.random() < 0.5)) for size in (n, m))
    A, B = x_unit[:, None] * A / x_unit, x_unit[:, None] * B / u_unit
    x, u = rng.uniform(2, 5, (2, n)) * x_unit, rng.uniform(1, 2, (2, m)) * u_unit
    if rng.random() < 0.5:
        x[1], u[1] = x[0], u[0]
    x0, u0 = np.zeros(n), np.zeros(m)
    if rng.random() < 0.35:
        far = 10 ** rng.uniform(-0.5, 1.7)
        x0, u0 = rng.normal(size=n) * x_unit * far, rng.normal(size=m) * u_unit * far
    return SimpleNamespace(A=A, B=B, dt=dt, x=x, u=u, x0=x0, u0=u0, x_unit=x_unit, u_unit=u_unit)


def _surroundings(rng, plant):
    """The operating point, and a disturbance on the inputs."""
    sampled = cont2discrete((plant.A, plant.B, np.eye(len(plant.A)), 0), plant.dt)[1]
    size = 10 ** rng.uniform(-2.5, -1.3)
    lower = -size * (1 if rng.random() < 0.7 else 0.3)
    point = {"operating_point": {"state": plant.x0, "input": plant.u0}} if plant.x0.any() else {}
    return point | {"disturbance": {"E": sampled * plant.u[0], "lower": lower, "upper": size}}


def _limits(rng, plant):
    x, u, x0, u0, soft = plant.x, plant.u, plant.x0, plant.u0, rng.random() < 0.1
    fields = {"state_set": (x0 - x[0], x0 + x[1]), "input_set": {"lower": u0 - u[0], "upper": u0 + u[1]}}
    if len(u0) == 2 and rng.random() < 0.4:
        row = 1 / plant.u_unit
        fields["input_set"] |= {"A": [row], "b": [row @ u0 + 1.5]}
    if soft or rng.random() < 0.2:
        row = rng.normal(size=len(x0)) / plant.x_unit
        fields["output_set"] = {"C": [row], "lower": row @ x0 - 2, "upper": row @ x0 + 3}
        fields["output_set"] |= {"soft": 10.0} if soft else {}
    if rng.random() < 0.15:
        row = np.r_[rng.normal(size=len(x0)) / plant.x_unit * 0.2, 1 / plant.u_unit]
        fields["mixed_set"] = {"A": [row], "b": [row @ np.r_[x0, u0] + 1.2]}
    if rng.random() < 0.25:
        fields["rate_set"] = (-0.6 * u[0], 0.6 * u[1])
    elif rng.random() < 0.1:
        fields["change"] = 1 / u[0] ** 2
    return fields


def _add_signals(rng, plant, fields):
    """What the controller is told, how late and how well, and where it has to work."""
    A, B, x, x0, n = plant.A, plant.B, plant.x, plant.x0, len(plant.A)
    if rng.random() < 0.35:
        fields["tracking"] = {"C": np.eye(1, n), "lower": x0[0] - 0.5 * x[0, 0], "upper": x0[0] + 0.5 * x[1, 0]}
    if rng.random() < 0.25:
        v0 = 0.0
        if "operating_point" in fields:
            v0 = fields["operating_point"]["measured"] = rng.normal() * 5
        fields["measured"] = {"E": (B * plant.u[0])[:, :1], "lower": v0 - 0.1, "upper": v0 + 0.15}
        fields["measured"] |= {"change": 0.01} if rng.random() < 0.7 else {}
    if rng.random() < 0.3:
        fields["delay"] = int(rng.integers(1, 4))
    if rng.random() < 0.35:
        count = 1 if rng.random() < 0.6 else n
        noise = 10 ** rng.uniform(-4, -2.3) * plant.x_unit[:count]
        fields["sensor"] = {"C": np.eye(count, n), "lower": -noise * (1 if rng.random() < 0.7 else 0.2), "upper": noise}
    if "tracking" in fields and rng.random() < 0.3:
        fields["observer"] = {"offset_free": True}
    if rng.random() < 0.25:
        error = rng.uniform(0.005, 0.05)
        fields["uncertainty"] = {"B": [B * (1 - error), B * (1 + error)]}
        fields["uncertainty"] |= {"A": [A * (1 + error / 5), A * (1 - error / 5)]} if rng.random() < 0.5 else {}
    if rng.random() < 0.08:
        fields["domain"] = (x0 - 0.9 * x[0], x0 + 0.9 * x[1])


def _controller(rng):
    fields = {
        "precision": str(rng.choice(["float64", "float32", "int32", "int16"], p=[0.2, 0.4, 0.2, 0.2])),
        "horizon": int(rng.integers(2, 7)),
        "method": str(rng.choice(["drmpc", "adf", "nominal"], p=[0.7, 0.1, 0.2])),
    }
    if fields["method"] == "nominal":
        fields["shield"] = True
        fields |= {"terminal": "none", "control_horizon": 2} if rng.random() < 0.6 else {}
    return fields | {"budget": int(rng.choice([1500, 6000, 32768]))}


def assert_safe_to_the_end(problem, folder):
    """Compile, store, verify and export, and run both the table and the exported code. Gives the law."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        ed.compile_law(problem, jobs=1).save(folder / "law.h5")
    law = ed.Law.load(folder / "law.h5")
    verification, export = verify_law(law), export_law(law, folder, to="python", name="law")
    assert verification.certified, str(verification)
    assert export.certified, export.reason
    assert export.table_bytes <= (problem.budget or np.inf)
    assert simulate(law, steps=80, runs=12).ok

    code = SimpleNamespace(**runpy.run_path(str(folder / "law.py")))
    runs = simulate(law, steps=60, runs=6, controller=code, starts="inside")
    began = runs.inside[:, 0]
    assert began.any() and runs.inside[began].all() and not runs.broken[began].any()
    return law
