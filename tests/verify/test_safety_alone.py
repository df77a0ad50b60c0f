"""Laws that are safe without being optimal, and tables that outlive the design code."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import explicit_drmpc as ed
from explicit_drmpc.export import export_law
from explicit_drmpc.records import Tree
from explicit_drmpc.verify import _provenance, certify, prove_safety, verify_law
from explicit_drmpc.verify._symmetry import region_images
from tests.export.host import Library
from tests.support import ROOT, case_law, run_command
from tests.verify import damage

A, B = np.array([[0.9, 0.2], [-0.2, 0.7]]), np.array([[0.1], [0.5]])
PLANT = ed.Problem(A, B, state_set=(-2, 2), input_set=(-0.3, 0.3), disturbance=(-0.01, 0.01), Q=1, R=0.1, horizon=1)


def saturated_lqr(sign=1.0):
    """One leaf with the LQR gain, which the input limits clip, on a polygon around a level set of the cost."""
    P = solve_discrete_are(A, B, np.eye(2), 0.1)
    gain = -sign * np.linalg.solve(0.1 + B.T @ P @ B, B.T @ P @ A)
    angles = np.arange(24) * np.pi / 12
    boundary = np.column_stack(
        [np.column_stack([np.cos(angles), np.sin(angles)]) @ np.linalg.cholesky(P).T, np.full(24, 2)]
    )
    leaf = {"leaf_law": np.array([0]), "leaf_facet_start": np.array([0, 24]), "leaf_facets": np.arange(24)}
    no_nodes = {"planes": np.zeros((0, 3)), "nodes": np.zeros((0, 3), int), "depth": 0}
    laws = np.append(gain, 0).reshape(1, 1, 3)
    tree = Tree(np.full(2, -2.0), np.full(2, 2.0), -1, 1e-9, boundary=boundary, laws=laws, **leaf, **no_nodes)
    return ed.Law(PLANT, tree), gain


def test_a_saturated_lqr_with_no_qp_is_certified_and_exported(tmp_path):
    law, gain = saturated_lqr()
    law.save(tmp_path / "table.h5")
    result = json.loads(run_command("verify", tmp_path / "table.h5", "--json").out)
    assert (result["ok"], result["certified"], result["optimal"]) == (True, True, False)
    assert run_command("info", tmp_path / "table.h5").code == 0

    export = export_law(ed.Law.load(tmp_path / "table.h5"), tmp_path, dtype="float32", name="law")
    assert export.certified
    states = np.random.default_rng(0).uniform(-2, 2, (2000, 2))
    chip = Library(export).evaluate(states)
    expected = np.clip(states @ gain.T, -0.3, 0.3)[chip.inside]
    assert 0.1 < np.mean(np.abs(expected) == 0.3) < 0.9
    assert np.all(np.abs(chip.u[chip.inside] - expected) <= export.error_bound)


def test_the_same_law_with_the_wrong_sign_is_not():
    law, _ = saturated_lqr(-1.0)
    (failure,) = certify(law).failures
    assert failure.name == "successors"
    assert not law.controller().evaluate([failure.counterexample.successor]).inside[0]


def test_a_safe_law_that_is_not_optimal_is_said_to_be_so_and_exports(tmp_path):
    law = ed.compile_law(case_law("paper_n10").problem.replace(precision="int16"))
    off = damage.with_tree(law, laws=law.tree.laws * (1 - 1e-3))
    result = verify_law(off)
    assert (result.certificate.safe, result.optimal, result.ok) == (True, False, False)
    assert "It is proved to keep the limits" in str(result)
    assert prove_safety(off).certified and export_law(off, tmp_path, dtype="float32").certified


def test_a_table_does_not_depend_on_todays_design_code(monkeypatch):
    design = _provenance.design_controller
    monkeypatch.setattr(_provenance, "design_controller", lambda one: design(one.replace(precision="int16")))
    assert verify_law(ed.Law.load(ROOT / "tests" / "table" / "formats" / "1.h5")).certified
    monkeypatch.setattr(_provenance, "design_controller", None)
    assert verify_law(case_law("paper_n10")).certified


def test_another_cost_is_noticed_in_a_table_with_no_digest():
    law = ed.Law.load(ROOT / "tests" / "table" / "formats" / "1.h5")
    assert law.origin.problem_digest is None
    assert not certify(replace(law, problem=law.problem.replace(R=1.001 * law.problem.R)))["design"].passed


@pytest.mark.parametrize(("factor", "passes"), [(1.0, True), (1.2, False)])
def test_a_raised_input_margin_is_noticed(factor, passes):
    law = ed.compile_law(case_law("paper_n10").problem.replace(precision="int16"))
    design = replace(law.design, input_margin=factor * law.design.input_margin)
    assert certify(damage.with_origin(law, design=design)).ok == passes


def test_a_wrong_sign_in_a_law_that_only_the_mirrored_half_names_is_noticed():
    law = case_law("paper_n10")
    unused = np.setdiff1d(law.region_law, law.tree.leaf_law)[0]
    flipped = damage.with_tree(law, laws=damage.edited(law.tree.laws, unused, -law.tree.laws[unused]))
    assert [check.name for check in certify(flipped).failures] == ["laws"]


def test_regions_pair_off_only_if_they_are_images_to_the_last_bit():
    regions = case_law("paper_n10").regions
    images = region_images(regions.facets, regions.facet_start)
    assert regions.centres[images] == pytest.approx(-regions.centres)
    nudged = damage.edited(regions.facets, (-1, -1), np.nextafter(regions.facets[-1, -1], 9))
    assert region_images(nudged, regions.facet_start) is None


def test_a_lopsided_disturbance_on_a_mirrored_table_is_caught_on_either_side():
    law = case_law("paper_n10")
    for ends in ((-0.16, 0.15), (-0.15, 0.16)):
        assert not prove_safety(replace(law, problem=law.problem.replace(disturbance=ends))).safe


@pytest.mark.parametrize("side", [1, -1])
def test_a_limit_that_binds_the_present_state_on_one_side_only_is_checked_on_that_side(side):
    plant = {"input_set": (-1, 1), "domain": (-3, 3), "Q": 1, "R": 1, "horizon": 1, "terminal": "none"}
    law = ed.compile_law(ed.Problem([[0.5]], [[1]], state_set={"lower": -2, "upper": 2, "steps": 1}, **plant))
    assert law.tree.mirror == 0 and law.controller().evaluate([[2.5 * side]]).inside[0]
    one_sided = {"state_set": {"A": [[side]], "b": [2]}, "output_set": {"C": [[-side]], "upper": 2, "steps": 1}}
    assert not prove_safety(replace(law, problem=law.problem.replace(**one_sided)))["state limits"].passed
