"""Small laws that between them take every branch of the templates, and the states at which rounding hurts most."""

import atexit
import functools
import itertools
import shutil
import tempfile

import numpy as np

import explicit_drmpc as ed
from explicit_drmpc.cells import map_cells, unfold
from explicit_drmpc.export import export_law
from tests.export.host import Library
from tests.shielded import laws as shielded_laws
from tests.support import CASES, ROOT, case_law, case_problem

_TWO_INPUTS = {"A": [[1.05, 0.2], [-0.1, 0.95]], "B": [[0.3, 0.05], [-0.05, 0.4]], "Q": 1, "R": 0.2, "horizon": 3}

_PROBLEMS = {
    "servo": lambda: ed.Problem.from_file(ROOT / "data" / "examples" / "servo.toml").replace(horizon=3),
    # Not symmetric, and the inputs share a supply.
    "coupled_inputs": lambda: ed.Problem(
        **_TWO_INPUTS,
        state_set=([-3, -2], [4, 2.5]),
        input_set={"lower": [-1, -0.7], "upper": [0.9, 1.1], "A": [[1, 1], [-1, -2]], "b": [1.3, 1.7]},
        disturbance=(-0.02, 0.02),
    ),
    # Only slanted limits, and zero is not within them.
    "triangle_inputs": lambda: ed.Problem(
        [[0.8]],
        [[0.3, 0.5]],
        state_set=(0.5, 6),
        input_set={"vertices": [[-0.5, 1], [1, -0.5], [1.2, 1.4]]},
        disturbance=(-0.01, 0.01),
        tracking={"C": [[1]], "lower": [1.5], "upper": [4]},
        Q=1,
        R=0.2,
        horizon=3,
    ),
    "open_input": lambda: ed.Problem(
        [[1, 0.5], [0, 1]], [[0.125], [0.5]], state_set=([-5, -1], [5, 1]), Q=1, R=1, horizon=3
    ),
    "one_region": lambda: ed.Problem([[0.5]], [[1]], state_set=(-1, 1), input_set=(-2, 2), Q=1, R=1, horizon=2),
}
SHAPES = ("paper_n10", *_PROBLEMS)

_CART = {"A": [[1, 0.1], [0, 1]], "B": [0.005, 0.1], "dt": 0.1, "Q": 1, "R": 0.1, "horizon": 4}
_CART |= {"state_set": ([-20, -5], [20, 5]), "input_set": (-20, 20), "disturbance": (-0.01, 0.01)}
_PROBLEMS |= {
    # Small enough for 9 kB of heap, and with limits that no format holds exactly.
    "tiny": lambda: ed.Problem(
        [[0.9, 0.3], [0, 0.8]],
        [0, 0.4],
        state_set=([-2, -2], [2, 2]),
        input_set=(-0.9371, 1.0417),
        Q=1,
        R=0.1,
        horizon=1,
    ),
    "observed": lambda: ed.Problem(**_CART, sensor={"C": [[1, 0]], "lower": -0.002, "upper": 0.002}, delay=1),
    "offset_free": lambda: ed.Problem(
        [[0.9]],
        [[0.5]],
        dt=0.05,
        state_set=(-4, 4),
        input_set=(-2, 2),
        disturbance=(-0.02, 0.02),
        tracking={"C": [[1]], "lower": [-2], "upper": [2]},
        observer={"offset_free": True},
        Q=1,
        R=0.2,
        horizon=3,
    ),
    # So steep that its float32 export computes in whole numbers.
    "steep": lambda: ed.Problem.from_file(ROOT / "tests" / "faults" / "steep_rate_limit.toml"),
    # An operating point, a measured disturbance and a rate limit.
    "heater": lambda: ed.Problem(
        [[0.9]],
        [[0.1]],
        dt=0.05,
        operating_point={"state": [293.15], "input": 40.1, "measured": 280.3},
        state_set=(290.15, 296.15),
        input_set=(30.1, 50.1),
        rate_set=(-4, 4),
        measured={"E": [[0.05]], "lower": 278.3, "upper": 282.3, "change": 0.5},
        disturbance=(-0.01, 0.01),
        Q=1,
        R=0.05,
        horizon=4,
    ),
}
SHIELDED = {"shield": "moved", "governor": "governed"}
# Between them, these take every path through `start` and `step`. Each target runs them all.
LOOPS = ("servo", "coupled_inputs", "observed", "offset_free", "heater", *SHIELDED)


def named_law(name, precision="float64"):
    if name in SHIELDED:
        return shielded_laws.law_of(SHIELDED[name])
    return case_law(name) if name in CASES and precision == "float64" else _compiled(name, precision)


@functools.cache
def _compiled(name, precision):
    return ed.compile_law((case_problem(name) if name in CASES else _PROBLEMS[name]()).replace(precision=precision))


@functools.cache
def exported(name, dtype, precision="float64", self_test=False):
    """The C export under the name `law`, shared between tests."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    return export_law(named_law(name, precision), folder, dtype=dtype, name="law", self_test=self_test)


@functools.cache
def library(name, dtype, precision="float64"):
    return Library(exported(name, dtype, precision))


def cell_points(law):
    """The vertices of all cells of the tree, and for each cell the mean of its vertices."""

    def points(cells):
        return cells.points, np.add.reduceat(cells.points, cells.start[:-1]) / np.diff(cells.start)[:, None]

    vertices, middles = zip(*map_cells(unfold(law.tree), points), strict=True)
    return np.vstack(vertices), np.vstack(middles)


def feasible(law, states):
    """The states that are in the feasible set with no tolerance."""
    facets, tree = law.regions.feasible, law.tree
    states = states[np.all((states >= tree.lower) & (states <= tree.upper), axis=1)]
    blocks = np.array_split(states, 1 + len(states) * len(facets) // 10**7)
    return np.vstack([block[np.all(block @ facets[:, :-1].T <= facets[:, -1], axis=1)] for block in blocks])


def random_states(law, count, seed=0):
    """Uniform in the feasible set."""
    rng, found = np.random.default_rng(seed), np.empty((0, len(law.tree.lower)))
    while len(found) < count:
        found = np.vstack([found, feasible(law, rng.uniform(law.tree.lower, law.tree.upper, (count, found.shape[1])))])
    return found[:count]


def adversarial_states(law, dtype, argument_scale, count=60_000):
    """Feasible states within a few steps of the cells' vertices and edges, and halfway between two stored numbers."""
    rng, (vertices, _) = np.random.default_rng(1), cell_points(law)
    picks = rng.integers(len(vertices) - 1, size=count)
    along = rng.uniform(size=(count, 1)) * (rng.uniform(size=(count, 1)) < 0.5)
    near = vertices[picks] + along * (vertices[picks + 1] - vertices[picks])
    if dtype.startswith("int"):
        grid, step = np.rint(near / argument_scale) * argument_scale, argument_scale
    else:
        grid, step = near.astype(dtype).astype(float), np.spacing(np.abs(near).astype(dtype)).astype(float)
    steps = rng.integers(-2, 3, near.shape) + rng.choice([-0.4999, 0.4999], near.shape)
    return feasible(law, np.vstack([vertices, grid + steps * step]))


def hostile_values(dtype, size):
    """Every combination of the format's extreme values."""
    if dtype.startswith("int"):
        values = [np.iinfo(dtype).min, -1, 0, np.iinfo(dtype).max]
    else:
        limits = np.finfo(dtype)
        values = [limits.min, -limits.smallest_subnormal, limits.max, np.inf, -np.inf, np.nan]
    return np.array(list(itertools.product(values, repeat=size)), dtype=dtype)


def every_path(law):
    """A state in each cell, and states outside beyond each cell and each corner of the box."""
    _, middles = cell_points(law)
    centre, half = (law.tree.upper + law.tree.lower) / 2, (law.tree.upper - law.tree.lower) / 2
    corners = np.array(list(itertools.product([-1.01, 1.01], repeat=len(half))))
    return np.vstack([middles, centre + 1.3 * (middles - centre), centre + corners * half])
