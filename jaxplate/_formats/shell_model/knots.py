"""Gives nodes of a CalculiX model rotations, which its equations need on a curved or a stiffened plate.

A node of a shell has only displacements there, unless shells meet at it at an angle. CalculiX then makes it a
knot: a small rigid body, which has rotations too. So a tab of no stiffness stands on each side of an element
whose rotations are tied, held or loaded.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxplate._formats.shell_model.constraints import ABOUT_X, ABOUT_Z, Constraints
from jaxplate._formats.shell_model.mesh import SIDES
from jaxplate._formats.shell_model.model import ShellModel

_HEIGHT = 0.5  # of a tab, as a share of its side
_THICKNESS = 0.2  # as a share of the median side: so stout a tab has no low modes of its own


class Tabs(NamedTuple):
    """Triangles of six nodes, each of which has three on a side of the model, and three of its own."""

    nodes: Float[np.ndarray, "node 3"]
    elements: Int[np.ndarray, "tab 6"]
    thickness: float


NO_TABS = Tabs(np.zeros((0, 3)), np.zeros((0, 6), int), 0.0)


def tabs_of(model: ShellModel) -> Tabs:
    """Return the tabs, whose own nodes follow all those of the model."""
    sides = model.elements[:, SIDES].reshape(-1, 3)
    chosen = np.unique(sides[:, 1], return_index=True)[1]
    chosen = chosen[np.isin(sides[chosen, 1], _turning_nodes(model))]
    if not len(chosen):
        return NO_TABS
    corners = model.nodes[model.elements[chosen // len(SIDES), :4]]
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    start, middle, end = np.moveaxis(model.nodes[sides[chosen]], 1, 0)
    lengths = np.linalg.norm(end - start, axis=1)
    apex = middle + normals * (_HEIGHT * lengths / np.linalg.norm(normals, axis=1))[:, None]
    nodes = np.stack([apex, (end + apex) / 2, (start + apex) / 2], 1).reshape(-1, 3)
    own = len(model.nodes) + np.arange(len(nodes)).reshape(-1, 3)
    elements = np.column_stack([sides[chosen], own])[:, [0, 2, 3, 1, 4, 5]]
    return Tabs(nodes, elements, _THICKNESS * float(np.median(lengths)))


def _turning_nodes(model: ShellModel) -> list[int]:
    freedoms = set()
    for constraints in filter(None, (model.constraints, model.mode_constraints)):
        freedoms |= constraints.fixed.union(*constraints.equations)
    nodes = {node for node, way in freedoms if way >= ABOUT_X}
    for loads in filter(None, (model.loads, model.preload)):
        nodes.update(np.flatnonzero(loads.forces[:, ABOUT_X:].any(1)).tolist())
    return sorted(nodes)


def without_drilling(constraints: Constraints, tabs: Tabs, skin_nodes: int) -> Constraints:
    """Stop the skin's knots from spinning about its normal, by which they could slip out of a clamp."""
    held = Constraints(set(constraints.fixed), constraints.equations)
    held.fix(tabs.elements[tabs.elements < skin_nodes], ABOUT_Z)
    return held
