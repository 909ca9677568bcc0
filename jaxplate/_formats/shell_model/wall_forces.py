"""The loads on the walls of the stiffeners: their share of an edge load, and their own weight."""

from collections.abc import Sequence

import numpy as np

from jaxplate._core.loads import EdgeLoad
from jaxplate._formats.shell_model.constraints import W
from jaxplate._formats.shell_model.forces import NodalForces, normal_forces
from jaxplate._formats.shell_model.mesh import Mesh
from jaxplate._formats.shell_model.sections import Stacks
from jaxplate._formats.shell_model.walls import Wall

_AREA_SHARES = np.repeat([-1 / 12, 1 / 3], 4)  # of the nodes of a rectangle
_ROUNDING = 1e-12  # as a share of the greatest force
_MEAN_SQUARES = np.array([1.0, 1 / 3, 1 / 3])  # of the terms of a linear strain


def share_edge_load(
    forces: NodalForces,
    walls: Sequence[Wall],
    stacks: Stacks,
    mesh: Mesh,
    load: EdgeLoad,
) -> EdgeLoad:
    """Add the tractions that give the walls the strain of the skin, and return the skin's part of `load`.

    That strain is uniform. Where the load varies it is linear, and gives skin and walls together the moment
    of the load as well as its force.
    """
    if not walls:
        return load
    sides, ends = mesh.nodes.max(0), np.array([normal_forces(load, axis) for axis in (0, 1)])
    # Forces and strains have a row for each of the terms 1, 2 y / b - 1 and 2 x / a - 1.
    resultants = np.vstack([[*ends.mean(1), float(load.Nxy)], np.diff(ends) / 2 * np.eye(2, 3)])
    skin = stacks.edge_stiffness(mesh, {wall.axis for wall in walls})
    stiffness, unit_tractions = np.kron(np.diag(_MEAN_SQUARES), skin), []
    for wall in walls:
        side = sides[1 - wall.axis]
        terms = np.eye(3)[0] + load._varies * (2 * wall.at / side - 1) * np.eye(3)[1 + wall.axis]
        strain = np.kron(terms, np.eye(3)[wall.axis])
        modulus = 1 / np.linalg.inv(stacks.membrane_stiffness(wall.section))[0, 0]
        stiffness += modulus * wall.width / side * np.outer(strain, strain)
        unit_tractions.append(modulus * strain)
    strains = np.linalg.solve(stiffness, (_MEAN_SQUARES[:, None] * resultants).ravel())
    for wall, traction in zip(walls, np.array(unit_tractions) @ strains, strict=True):
        for row, outward in ((0, -1.0), (-1, 1.0)):
            forces[wall.grid[row], wall.axis] += outward * traction * wall.end_widths
    in_skin = strains.reshape(3, 3) @ skin
    in_skin[np.abs(in_skin) < _ROUNDING * np.abs(resultants).max()] = 0.0
    (Nx, Ny, _), (rise_x, rise_y) = in_skin[0], np.diag(in_skin[1:])
    return EdgeLoad(Nx - rise_x, Ny - rise_y, load.Nxy, Nx_end=Nx + rise_x, Ny_end=Ny + rise_y)


def add_weight(forces: NodalForces, walls: Sequence[Wall], stacks: Stacks, acceleration: float) -> None:
    """Add the consistent forces along z of the walls' mass."""
    for wall in walls:
        across = wall.grid.shape[1] // 2
        areas = np.repeat(np.diff(wall.stations[::2]), across) * wall.width / across
        weights = acceleration * stacks.areal_mass(wall.section) * np.outer(areas, _AREA_SHARES)
        np.add.at(forces[:, W], wall.elements, weights)
