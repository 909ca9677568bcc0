"""A mesh of eight-node quadrilaterals in the plate's x and y, and integrals over it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.spatial import KDTree

from jaxplate._core.loads import unit_gauss_rule

# The natural coordinates of an element's nodes: the corners counter-clockwise, then the middles of the sides.
NATURAL = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [0, -1], [1, 0], [0, 1], [-1, 0]], float)
SIDES = np.array([[0, 4, 1], [1, 5, 2], [2, 6, 3], [3, 7, 0]])
_POWERS = np.array([[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [0, 2], [2, 1], [1, 2]])
_COEFFICIENTS = np.linalg.inv((NATURAL[:, None] ** _POWERS).prod(-1))
_NEWTON_STEPS = 8
_ROUNDING = 1e-9  # as a share of a side

Points = Float[np.ndarray, "*point 2"]


def shape_functions(natural: Points) -> Float[np.ndarray, "*point 8"]:
    return (natural[..., None, :] ** _POWERS).prod(-1) @ _COEFFICIENTS


def shape_slopes(natural: Points) -> Float[np.ndarray, "*point 2 8"]:
    lowered = np.maximum(_POWERS - np.eye(2, dtype=int)[:, None], 0)
    return (_POWERS.T * (natural[..., None, None, :] ** lowered).prod(-1)) @ _COEFFICIENTS


class Quadrature(NamedTuple):
    points: Float[np.ndarray, "element point 2"]
    areas: Float[np.ndarray, "element point"]
    shapes: Float[np.ndarray, "point 8"]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes and elements are counted from 0. Every element's normal points along +z."""

    nodes: Float[np.ndarray, "node 2"]
    elements: Int[np.ndarray, "element 8"]

    @cached_property
    def centres(self) -> Float[np.ndarray, "element 2"]:
        return shape_functions(np.zeros(2)) @ self.nodes[self.elements]

    def jacobians(self, natural: Float[np.ndarray, "point 2"]) -> Float[np.ndarray, "element point"]:
        return np.linalg.det(shape_slopes(natural) @ self.nodes[self.elements][:, None])

    @cached_property
    def quadrature(self) -> Quadrature:
        places, weights = unit_gauss_rule(3)
        natural = 2 * np.stack(np.meshgrid(places, places), -1).reshape(-1, 2) - 1
        shapes = shape_functions(natural)
        areas = 4 * np.outer(weights, weights).ravel() * self.jacobians(natural)
        return Quadrature(shapes @ self.nodes[self.elements], areas, shapes)

    def edge(self, index: int) -> Int[np.ndarray, "side 3"]:
        """Return the sides of elements, as start, middle and end, on x = 0, y = 0, x = a or y = b."""
        across = self.nodes[:, index % 2]
        is_on = np.abs(across - (across.max() if index > 1 else 0.0)) <= _ROUNDING * across.max()
        sides = self.elements[:, SIDES].reshape(-1, 3)
        return sides[is_on[sides].all(1)]

    def line(self, axis: int, at: float) -> Int[np.ndarray, "side 3"]:
        """Return in order the sides on the line of nodes whose coordinate `axis` is nearest to `at`."""
        sides = self.elements[:, SIDES].reshape(-1, 3)
        distances = np.abs(self.nodes[sides, axis] - at).max(1)
        sides = sides[distances <= distances.min() + _ROUNDING * self.nodes[:, axis].max()]
        sides = sides[np.unique(sides[:, 1], return_index=True)[1]]
        sides = np.take_along_axis(sides, np.argsort(self.nodes[sides, 1 - axis], axis=1), 1)
        return sides[np.argsort(self.nodes[sides[:, 1], 1 - axis])]

    def edge_lengths(self, index: int) -> tuple[Int[np.ndarray, "node"], Float[np.ndarray, "node"]]:
        """Return the nodes of an edge, and the length for which each stands.

        Times the nodes' values of a traction that is linear along the edge, these are its consistent forces.
        """
        sides = self.edge(index)
        lengths = np.linalg.norm(self.nodes[sides[:, 2]] - self.nodes[sides[:, 0]], axis=1)
        nodes = np.unique(sides)
        return nodes, np.bincount(sides.ravel(), np.outer(lengths, [1 / 6, 4 / 6, 1 / 6]).ravel())[nodes]

    def nearest_node(self, x: float, y: float) -> int:
        return int(np.argmin(np.linalg.norm(self.nodes - [x, y], axis=1)))

    def pressure_forces(self, pressure: Float[np.ndarray, "element #point"]) -> Float[np.ndarray, "node"]:
        """Return the consistent nodal forces of a pressure that is given at the points of `quadrature`."""
        forces = (pressure * self.quadrature.areas) @ self.quadrature.shapes
        return np.bincount(self.elements.ravel(), forces.ravel(), len(self.nodes))

    def point_forces(
        self, points: Float[np.ndarray, "point 2"], forces: Float[np.ndarray, "point"]
    ) -> Float[np.ndarray, "node"]:
        """Return the consistent nodal forces of point forces. One that lies over a hole has none."""
        nodal = np.zeros(len(self.nodes))
        # Only an element whose circumscribed circle holds a point can hold it.
        corners = self.nodes[self.elements]
        reach = 1.05 * np.linalg.norm(corners - self.centres[:, None], axis=-1).max(1)
        near = KDTree(points).query_ball_point(self.centres, reach)
        element = np.repeat(np.arange(len(near)), [len(found) for found in near])
        point = np.concatenate(list(near)).astype(int)
        natural = _natural_coordinates(corners[element], points[point])
        inside = np.flatnonzero(np.isfinite(natural[:, 0]))
        first = inside[np.unique(point[inside], return_index=True)[1]]
        np.add.at(
            nodal, self.elements[element[first]], shape_functions(natural[first]) * forces[point[first], None]
        )
        return nodal


def _natural_coordinates(nodes: Float[np.ndarray, "point 8 2"], points: Points) -> Points:
    """Invert each element's mapping at one point. The result is infinite if that is not on the element."""
    natural = np.zeros_like(points)
    for _ in range(_NEWTON_STEPS):
        miss = points - np.einsum("pn,pnc->pc", shape_functions(natural), nodes)
        jacobian = np.einsum("pan,pnc->pca", shape_slopes(natural), nodes)
        # Outside its square an element's mapping may fold.
        natural = np.clip(natural + np.linalg.solve(jacobian, miss[..., None])[..., 0], -1.0, 1.0)
    is_found = np.linalg.norm(miss, axis=1) <= 1e-7 * np.linalg.norm(nodes[:, 2] - nodes[:, 0], axis=1)
    return np.where(is_found[:, None], natural, np.inf)
