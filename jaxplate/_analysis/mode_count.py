"""About how many modes a plate has below a frequency, from the waves that fit on it."""

import numpy as np

from jaxplate._core.laminate import Laminate
from jaxplate._core.plate import Plate
from jaxplate._section.plies import classical_stiffness, plies_of, stack_of

_MOST_HALF_WAVES = 100
# What each kind of edge adds to the half-waves of a mode.
_SHIFTS = {"S": 0.0, "H": 0.0, "R": 0.0, "C": 0.25, "F": -0.75}


def modes_below(laminate: Laminate, plate: Plate, hertz: float) -> int:
    """Count the bending modes of a plate whose plies bend together and shear in series."""
    plies, edges = plies_of(stack_of(laminate)), plate.edges
    compliance = np.linalg.inv(classical_stiffness(plies))
    rigidity = np.linalg.inv(compliance[3:, 3:])
    shear = plies.h**2 / (np.einsum("aap->ap", plies.S) @ plies.t)
    half_waves = np.arange(1, _MOST_HALF_WAVES)
    kx, ky = (
        (np.pi * np.maximum(half_waves + _SHIFTS[edges[axis]] + _SHIFTS[edges[axis + 2]], 1e-3) / side) ** 2
        for axis, side in enumerate((plate.a, plate.b))
    )
    kx = kx[:, None]
    bending = (
        rigidity[0, 0] * kx**2 + 2 * (rigidity[0, 1] + 2 * rigidity[2, 2]) * kx * ky + rigidity[1, 1] * ky**2
    )
    sandwich = 1 / (1 / bending + 1 / (shear[0] * kx + shear[1] * ky))
    # However soft a core is, each ply still bends on its own.
    apart = np.einsum("aaaap,p->a", plies.Q, plies.t**3 / 12)
    stiffness = np.maximum(sandwich, (np.sqrt(apart[0]) * kx + np.sqrt(apart[1]) * ky) ** 2)
    return int(np.sum(stiffness < (2 * np.pi * hertz) ** 2 * (laminate.areal_mass + plate.added_mass)))
