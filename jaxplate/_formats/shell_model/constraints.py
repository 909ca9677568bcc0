"""What the edges and the supports hold, as fixed freedoms and linear equations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from jaxtyping import Float

from jaxplate._core.plate import Plate
from jaxplate._errors import InputError
from jaxplate._formats.shell_model.mesh import Mesh

# On the skin of a curved plate, y and z stand for the tangent and the normal.
U, V, W, ABOUT_X, ABOUT_Y, ABOUT_Z = range(6)
_NEGLIGIBLE = 1e-9  # as a share of the greatest weight of a mean

Freedom = tuple[int, int]  # a node, and one of the six above
Equation = dict[Freedom, float]  # The sum of these factors times their freedoms is zero.


@dataclass
class Constraints:
    """A solver eliminates the first freedom of each equation.

    That one is never fixed, and comes in no later equation, as Abaqus demands.
    """

    fixed: set[Freedom] = field(default_factory=set)
    equations: list[Equation] = field(default_factory=list)

    def fix(self, nodes: Iterable[int], *freedoms: int) -> None:
        self.fixed.update((int(node), freedom) for node in nodes for freedom in freedoms)

    def require(self, terms: Iterable[tuple[Freedom, float]]) -> None:
        """Add an equation, without the freedoms that are fixed."""
        equation: Equation = {}
        for freedom, factor in terms:
            equation[freedom] = equation.get(freedom, 0.0) + float(factor)
        equation = {key: factor for key, factor in equation.items() if factor and key not in self.fixed}
        if len(equation) == 1:
            self.fixed.update(equation)
        elif equation:
            self.equations.append(equation)


def at_height(axis: int, lever: float) -> list[tuple[int, float]]:
    """Return the freedoms and factors of the displacement along `axis`, at a height above a node."""
    return [(axis, 1.0), *[(ABOUT_X, -lever) if axis else (ABOUT_Y, lever)] * bool(lever)]


def edge_constraints(mesh: Mesh, plate: Plate, slides: bool, levers: Sequence[float]) -> Constraints:
    """Return what the edges hold. If the plate `slides`, their letters hold nothing in its plane.

    `levers` are the heights above the nodes at which an edge is held along x and along y.
    """
    constraints, held = Constraints(), plate._held_axes
    in_plane: set[Freedom] = set()
    for edge, letter in enumerate(plate.edges):
        across, along, nodes = edge % 2, 1 - edge % 2, np.unique(mesh.edge(edge)).tolist()
        if letter != "F":
            constraints.fix(nodes, W, ABOUT_X + across)
        if letter == "C":
            constraints.fix(nodes, ABOUT_X + along)
        if held[across] or (letter in "CH" and not slides):
            in_plane.update((node, across) for node in nodes)
        if all(held) or (letter in "CSR" and not slides):
            in_plane.update((node, along) for node in nodes)
    for node, axis in sorted(in_plane):
        constraints.require(((node, freedom), factor) for freedom, factor in at_height(axis, levers[axis]))
    return constraints


def straighten(constraints: Constraints, mesh: Mesh, axes: Sequence[int], levers: Sequence[float]) -> None:
    """Keep the two edges across each of `axes` straight and parallel.

    The first of them stays where it is, which also stops the plate from sliding that way and from turning.
    """
    sides = mesh.nodes.max(0)
    for axis in axes:

        def terms(node: int, sign: float, axis: int = axis) -> list[tuple[Freedom, float]]:
            return [((node, freedom), sign * factor) for freedom, factor in at_height(axis, levers[axis])]

        far, tilting = (mesh.nearest_node(*(sides * np.eye(2)[own])) for own in (axis, 1 - axis))
        may_tilt = axis != axes[0]
        for edge in (axis, axis + 2):
            for node in np.unique(mesh.edge(edge)).tolist():
                if node != far and not (may_tilt and node == tilting):
                    share = mesh.nodes[node, 1 - axis] / sides[1 - axis]
                    shift = terms(far, -1.0) if edge > 1 else []
                    constraints.require(terms(node, 1.0) + shift + terms(tilting, -share) * may_tilt)


def free_motions(constraints: Constraints, mesh: Mesh) -> int:
    """Return how many rigid motions in the plane are left. A curved plate counts as unrolled."""
    x, y = (mesh.nodes / mesh.nodes.max()).T

    def motions(node: int, freedom: int) -> np.ndarray:
        if node >= len(x) or freedom > V:
            return np.zeros(3)
        return np.array([0.0, 1.0, x[node]] if freedom == V else [1.0, 0.0, -y[node]])

    rows = [np.zeros(3), *(motions(*freedom) for freedom in constraints.fixed)]
    # The tie of a stiffener's foot moves that foot, and holds nothing.
    for equation in (own for own in constraints.equations if next(iter(own))[0] < len(x)):
        rows.append(np.sum([factor * motions(*freedom) for freedom, factor in equation.items()], axis=0))
    return 3 - int(np.linalg.matrix_rank(np.array(rows), tol=1e-9))


def pin(constraints: Constraints, mesh: Mesh) -> None:
    """Stop the rigid motions in the plane with as few constraints as will do, so that they carry no force.

    Each holds the mean displacement of an edge. On pins at single nodes, compression would spin the plate.
    """
    for edge, axis in ((0, U), (0, V), (2, V)):
        nodes, lengths = mesh.edge_lengths(edge)
        # The middles of the sides lie on no other edge, so no other equation has eliminated one of them.
        middles = np.isin(nodes, mesh.edge(edge)[:, 1])
        pinned = Constraints(set(constraints.fixed), list(constraints.equations))
        pinned.require(
            ((node, axis), length)
            for node, length in zip(nodes[middles].tolist(), lengths[middles] / lengths.max(), strict=True)
        )
        if free_motions(pinned, mesh) < free_motions(constraints, mesh):
            constraints.fixed, constraints.equations = pinned.fixed, pinned.equations


def mean_deflection(weights: Float[np.ndarray, "node"]) -> list[tuple[Freedom, float]]:
    """Return the terms of a weighted mean of w, the greatest first."""
    nodes = np.flatnonzero(np.abs(weights) > _NEGLIGIBLE * np.abs(weights).max())
    return [((node, W), weights[node]) for node in sorted(nodes.tolist(), key=lambda at: -abs(weights[at]))]


def hold_means(constraints: Constraints, means: Sequence[Float[np.ndarray, "node"]]) -> None:
    """Hold each mean deflection at zero, by eliminating a node that no later one has."""
    for index, weights in enumerate(means):
        later = {freedom for other in means[index + 1 :] for freedom, _ in mean_deflection(other)}
        terms = [term for term in mean_deflection(weights) if term[0] not in constraints.fixed]
        if all(freedom in later for freedom, _ in terms):
            raise InputError("Two supports are too close for this mesh: raise its fineness.")
        constraints.require(sorted(terms, key=lambda term: term[0] in later))
