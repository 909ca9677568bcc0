"""Loads as consistent forces at the nodes, and the weights of the nodes in a mean deflection."""

import math
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from jaxplate._core.details import Support
from jaxplate._core.layout import Ellipse, Pair
from jaxplate._core.loads import EdgeLoad, Load, PointLoad, unit_gauss_rule
from jaxplate._core.plate import Plate
from jaxplate._errors import InputError
from jaxplate._formats.shell_model.constraints import at_height
from jaxplate._formats.shell_model.mesh import Mesh

_POINTS_AN_ELEMENT = 8  # along a local load, whose outline the mesh does not follow
_LEAST_POINTS = 24
_MOST_POINTS = 240
_POINTS_ACROSS_A_DISC = 32

Nodal = Float[np.ndarray, "node"]
NodalForces = Float[np.ndarray, "node 6"]  # forces along, and moments about, x, y and z


def transverse_forces(mesh: Mesh, plate: Plate, load: Load) -> Nodal:
    """Return the forces along z of one part of a load. It acts on the material, and not over holes."""
    if not any(load._edges):
        pressure = np.asarray(load._pressure(plate, *np.moveaxis(mesh.quadrature.points, -1, 0)))
        if not np.isfinite(pressure).all():
            raise InputError("The load's pressure is not finite everywhere on the plate.")
        return mesh.pressure_forces(pressure)
    spans = np.array(load._region(plate), float)
    if spans.min() < 0 or (spans[:, 1] > np.multiply(plate._sides, 1 + 1e-9)).any():
        raise InputError(f"{load} lies off the plate.")
    is_cut = any(Ellipse((hole.x, hole.y), hole._radii).meets_rectangle(*spans) for hole in plate.holes)
    least = _MOST_POINTS if is_cut else _LEAST_POINTS
    (x, along_x), (y, along_y) = (_rule(mesh, start, end, least) for start, end in spans)
    points = np.stack(np.meshgrid(x, y, indexing="ij"), -1).reshape(-1, 2)
    intensity = load.force if isinstance(load, PointLoad) else load.q  # type: ignore[attr-defined]
    forces = mesh.point_forces(points, float(intensity) * np.outer(along_x, along_y).ravel())
    if intensity and not forces.any():
        raise InputError(f"{load} lies in a hole.")
    return forces


def _rule(mesh: Mesh, start: float, end: float, least: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the midpoint rule over a span, or one point of unit weight where that has no length."""
    if start == end:
        return np.array([start]), np.ones(1)
    size = math.sqrt(np.median(mesh.quadrature.areas.sum(1)))
    count = int(np.clip(_POINTS_AN_ELEMENT * (end - start) / size, least, _MOST_POINTS))
    return start + (end - start) * (np.arange(count) + 0.5) / count, np.full(count, (end - start) / count)


def support_weights(mesh: Mesh, plate: Plate, support: Support) -> Nodal:
    """Return the weights that give, at a support's centre, the plane that best fits w over its disc."""
    radius, (places, weights) = support.diameter / 2, unit_gauss_rule(_POINTS_ACROSS_A_DISC)
    # With x = r sin(turn), the chords are smooth functions of the turn.
    first, last = np.arcsin(np.clip(np.array([-support.x, plate.a - support.x]) / radius, -1, 1))
    turns = first + (last - first) * places
    low, high = np.clip(np.outer([-1, 1], radius * np.cos(turns)), -support.y, plate.b - support.y)
    x, y = np.broadcast_arrays(radius * np.sin(turns)[:, None], low[:, None] + np.outer(high - low, places))
    areas = np.outer(weights * np.cos(turns) * (high - low), weights).ravel()
    offsets = np.column_stack([x.ravel(), y.ravel()])
    plane = np.column_stack([np.ones(len(areas)), offsets / radius])
    shares = areas * (plane @ np.linalg.solve(plane.T @ (areas[:, None] * plane), [1.0, 0.0, 0.0]))
    return mesh.point_forces(offsets + np.array([support.x, support.y]), shares)


def edge_forces(mesh: Mesh, load: EdgeLoad, levers: Sequence[float]) -> NodalForces:
    """Return the tractions of `load`. Nx and Ny act at the heights `levers` above the nodes."""
    forces, sides = np.zeros((len(mesh.nodes), 6)), mesh.nodes.max(0)
    for edge in range(4):
        axis, outward = edge % 2, 1.0 if edge > 1 else -1.0
        nodes, lengths = mesh.edge_lengths(edge)
        start, end = normal_forces(load, axis)
        normal = start + (end - start) * mesh.nodes[nodes, 1 - axis] / sides[1 - axis]
        for freedom, factor in at_height(axis, levers[axis]):
            forces[nodes, freedom] += outward * factor * normal * lengths
        forces[nodes, 1 - axis] += outward * float(load.Nxy) * lengths
    return forces


def normal_forces(load: EdgeLoad, axis: int) -> Pair:
    """Return Nx or Ny at both ends of its edges."""
    name = ("Nx", "Ny")[axis]
    return float(load._value(name)), float(load._value(f"{name}_end"))
