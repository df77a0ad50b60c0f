"""Thin, slanted feasible sets."""

import functools

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.design import design_controller
from explicit_drmpc.tree import build_tree
from tests.support import case_problem
from tests.tree.test_tree import walk


@functools.cache
def upright():
    return ed.solve_mpqp(design_controller(case_problem("triple_integrator")).qp)


@pytest.mark.parametrize("thinness", [1e-3, 1e-6, 1e-8])
def test_a_slanted_copy_of_a_problem_has_the_same_regions_and_tree_values(thinness):
    plain = upright()
    qp = plain.qp
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    widths = np.array([1, 1, thinness]) / plain.regions.scale
    there, back = turn * widths, turn.T / widths[:, None]
    box = {"lower": np.full(3, -2), "upper": np.full(3, 2)}
    slanted = ed.solve_mpqp(ed.MPQP(H=qp.H, f=qp.f, F=qp.F @ back, A=qp.A, b=qp.b, B=qp.B @ back, **box))
    assert sorted(map(tuple, map(slanted.regions.active_of, range(len(slanted))))) == sorted(
        map(tuple, map(plain.regions.active_of, range(len(plain))))
    )
    tree, centres = build_tree(slanted.regions, slanted.optimisers[:, :1])[0], plain.regions.centres[::4]
    values, inside = walk(tree, centres @ there.T)
    expected = plain.evaluate(centres)[:, 0]
    assert all(inside) and np.abs(values - expected).max() < 1e-13 / thinness * np.abs(expected).max()


def test_a_thin_set_may_have_too_many_corners_to_list():
    ones, slab = np.ones(30), {"A_theta": np.outer([1, -1], np.ones(30)), "b_theta": [1e-6, 1e-6]}
    qp = ed.MPQP(H=1, F=-np.eye(30)[0], A=[1, -1], b=[0.5, 0.5], lower=-ones, upper=ones, **slab)
    theta = np.outer([-0.9, 0.2, 0.9], np.eye(30)[0] - np.eye(30)[1])
    np.testing.assert_allclose(ed.solve_mpqp(qp).evaluate(theta)[:, 0], [-0.5, 0.2, 0.5])
