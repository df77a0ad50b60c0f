"""The tree of a shielded law in a chip's numbers. It only proposes, so it has no boundary and needs no error bound."""

from dataclasses import dataclass, replace

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.records import Tree
from explicit_drmpc.rounding._arithmetic import Maps, Tests, round_maps, round_tests
from explicit_drmpc.rounding._formats import Format
from explicit_drmpc.rounding._layout import Layout, TableCost, cost_of, lay_out
from explicit_drmpc.rounding.shielded._affine import Vector


@dataclass(frozen=True, eq=False)
class RoundedTree:
    mirror: int
    layout: Layout
    planes: Tests
    laws: Maps  # m consecutive rows for each law
    cost: TableCost  # with the tests of the box and of the input limits


def round_tree(
    tree: Tree, argument: Vector, value_scale: Floats, slanted_limits: int, number_format: Format
) -> RoundedTree:
    bare = replace(tree, leaf_facets=tree.leaf_facets[:0], leaf_facet_start=np.zeros_like(tree.leaf_facet_start))
    layout, to_chip = lay_out(bare), np.r_[argument.scale, 1]
    planes = round_tests(tree.planes[layout.planes] * to_chip, argument.reach, number_format)
    rows = (tree.laws[layout.laws] * to_chip / value_scale[:, None]).reshape(-1, len(to_chip))
    laws = round_maps(rows, np.zeros_like(rows[:, :-1]), argument.reach, number_format)
    return RoundedTree(int(tree.mirror), layout, planes, laws, cost_of(bare, layout, slanted_limits, number_format))
