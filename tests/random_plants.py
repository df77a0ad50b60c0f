"""Seeded random problems of every kind that the compiler takes."""

import numpy as np

import explicit_drmpc as ed

KINDS = ("plain", "lopsided", "polytopic", "unstable", "singular", "integer", "units", "rate", "mixed", "tracking")
METHODS = ("drmpc", "nominal", "tube", "adf")


def random_problem(seed, states, inputs, kind="plain", method="drmpc", extra_steps=1):
    """The disturbance is small, so that most of these have a controller."""
    rng = np.random.default_rng([seed, states, inputs, KINDS.index(kind)])
    A, B = _plant(rng, states, inputs, kind)
    x, u = rng.uniform(2, 6, (2, states)), rng.uniform(0.5, 2, (2, inputs))
    d = rng.uniform(0.002, 0.01, (2, states))
    if kind == "integer":
        x, u = np.full_like(x, 4), np.ones_like(u)
    elif kind != "lopsided" and rng.random() < 0.7:
        x[1], u[1], d[1] = x[0], u[0], d[0]
    horizon = -(-states // inputs) + extra_steps + (kind in ("rate", "tracking"))
    fields = {
        "state_set": (-x[0], x[1]),
        "input_set": (-u[0], u[1]),
        "disturbance": None
        if method == "nominal"
        else (d[0] * (0.3 if kind == "lopsided" else -1), d[1] + (kind == "lopsided") * d[0]),
        "Q": np.ones(states) if kind == "integer" else 10 ** rng.uniform(-1, 1, states),
        "R": np.ones(inputs) if kind == "integer" else 10 ** rng.uniform(-2, 1, inputs),
        "method": method,
        "horizon": horizon,
    }
    if method in ("drmpc", "nominal") and kind != "tracking" and rng.random() < 0.3:
        fields["terminal"] = "origin"
    if kind == "polytopic":
        fields["state_set"], fields["input_set"] = _cut_box(rng, x), _cut_box(rng, u)
        if method != "nominal":
            fields["disturbance"] = {"vertices": 0.005 * rng.normal(size=(rng.integers(2, states + 3), states))}
    elif kind == "rate":
        fields["rate_set"] = (-0.6 * u[0], 0.6 * u[1])
    elif kind == "mixed":
        rows = rng.normal(size=(2, states + inputs))
        fields["mixed_set"] = {"A": rows, "b": 0.4 * np.abs(rows) @ np.append(x[0], u[0])}
    elif kind == "tracking":
        fields["tracking"] = {"C": np.eye(1, states), "lower": [-0.7 * x[0, 0]], "upper": [0.7 * x[1, 0]]}
    elif kind == "units":
        sx, su = 10 ** rng.uniform(-5, 5, states), 10 ** rng.uniform(-5, 5, inputs)
        A, B = sx[:, None] * A / sx, sx[:, None] * B / su
        fields |= {"state_set": (-x[0] * sx, x[1] * sx), "input_set": (-u[0] * su, u[1] * su)}
        fields |= {"Q": fields["Q"] / sx**2, "R": fields["R"] / su**2}
        fields["disturbance"] = fields["disturbance"] and tuple(side * sx for side in fields["disturbance"])
    return ed.Problem(A, B, **fields)


def drawn_problem(seed):
    """Of any size, kind, method and precision. Two in five are sampled so fast that their laws get very steep."""
    rng = np.random.default_rng(seed)
    n, m = int(rng.choice([1, 2, 2, 2, 3, 3, 4])), int(rng.choice([1, 1, 1, 2, 2, 3]))
    kind, method = str(rng.choice(KINDS)), str(rng.choice(METHODS, p=[0.6, 0.15, 0.1, 0.15]))
    n = min(n, 2) if method == "tube" else n
    if kind in ("rate", "tracking"):
        n, m = min(n, 3), min(m, 2)
    problem = random_problem(seed, n, m, kind, method, int(rng.integers(0, {1: 20, 2: 14, 3: 6, 4: 3}[n] // m + 1)))
    if rng.random() < 0.4 and kind != "units":
        A = rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.5) + np.eye(n, k=1)
        B = rng.normal(size=(n, m)) * (rng.random((n, m)) < 0.5) + np.eye(n)[:, -1:]
        dt = float(rng.choice([0.02, 0.05, 0.1, 0.3]))
        factor = 0 if method == "nominal" else dt ** (n - 1) * rng.choice([0.3, 1, 5])
        disturbance = problem.disturbance.scaled(factor) if factor else None
        problem = problem.replace(A=A, B=B, dt=dt, continuous=True, disturbance=disturbance)
    if method == "drmpc" and rng.random() < 0.25:
        problem = problem.replace(deadbeat="joint")
    if rng.random() < 0.25:
        problem = problem.replace(precision=str(rng.choice(["float32", "int32", "int16"])))
    return problem.replace(tube_accuracy=0.01)


def _plant(rng, n, m, kind):
    """Controllable in as few steps as its size allows."""
    while True:
        A, B = rng.normal(size=(n, n)), rng.normal(size=(n, m))
        if kind == "integer":  # ties make the QP degenerate
            A, B = np.eye(n) + np.triu(np.round(A), 1), np.round(B)
        else:
            A *= rng.uniform(*(1.1, 1.8) if kind == "unstable" else (0.7, 1.1)) / np.abs(np.linalg.eigvals(A)).max()
        if kind == "singular":
            A[:, 0] = 0
        reach = np.hstack([np.linalg.matrix_power(A, step) @ B for step in range(-(-n // m))])
        if np.linalg.svd(reach, compute_uv=False)[n - 1] > 0.1:
            return A, B


def _cut_box(rng, sides):
    rows = rng.normal(size=(3, sides.shape[1]))
    return {"lower": -sides[0], "upper": sides[1], "A": rows, "b": 0.6 * np.abs(rows) @ sides[0]}
