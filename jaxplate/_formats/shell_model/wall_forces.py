"""The loads on the walls of the stiffeners: their share of an edge load, and their own weight."""

from collections.abc import Sequence

import numpy as np

from jaxplate._core.loads import EdgeLoad
from jaxplate._core.plate import Plate
from jaxplate._formats.shell_model.constraints import W
from jaxplate._formats.shell_model.forces import NodalForces, normal_forces
from jaxplate._formats.shell_model.sections import Stacks
from jaxplate._formats.shell_model.walls import Wall

_AREA_SHARES = np.repeat([-1 / 12, 1 / 3], 4)  # of the nodes of a rectangle


def share_edge_load(
    forces: NodalForces, walls: Sequence[Wall], stacks: Stacks, plate: Plate, load: EdgeLoad
) -> EdgeLoad:
    """Add the tractions that give the walls the strain of the skin, and return the skin's part of `load`."""
    if not walls:
        return load
    moduli = [1 / np.linalg.inv(stacks.membrane_stiffness(wall.section))[0, 0] for wall in walls]
    smeared = np.zeros(3)
    for wall, modulus in zip(walls, moduli, strict=True):
        smeared[wall.axis] += modulus * wall.width / plate._sides[1 - wall.axis]
    compliance = np.linalg.inv(stacks.membrane_stiffness(stacks.plain_section) + np.diag(smeared))
    ends = np.array([normal_forces(load, axis) for axis in (0, 1)])
    mean = np.array([*ends.mean(1), float(load.Nxy)])
    # Along each axis, at both ends of the edges across it.
    strains = (compliance @ mean)[:2, None] + np.diag(compliance)[:2, None] * (ends - mean[:2, None])
    for wall, modulus in zip(walls, moduli, strict=True):
        strain = np.interp(wall.at, [0.0, plate._sides[1 - wall.axis]], strains[wall.axis])
        for row, outward in ((0, -1.0), (-1, 1.0)):
            forces[wall.grid[row], wall.axis] += outward * modulus * strain * wall.end_widths
    (Nx, Nx_end), (Ny, Ny_end) = (ends - smeared[:2, None] * strains).tolist()
    return EdgeLoad(Nx, Ny, load.Nxy, Nx_end=Nx_end, Ny_end=Ny_end)


def add_weight(forces: NodalForces, walls: Sequence[Wall], stacks: Stacks, acceleration: float) -> None:
    """Add the consistent forces along z of the walls' mass."""
    for wall in walls:
        across = wall.grid.shape[1] // 2
        areas = np.repeat(np.diff(wall.stations[::2]), across) * wall.width / across
        weights = acceleration * stacks.areal_mass(wall.section) * np.outer(areas, _AREA_SHARES)
        np.add.at(forces[:, W], wall.elements, weights)
