"""What the curvature of a cylinder adds to a plate: Sanders' strains, and a knock-down of buckling.

The axis runs along x, the centre lies on the -z side, and y is the arc along the mid-plane.
"""

from functools import cache

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core import small
from jaxplate._core.plain import Real
from jaxplate._section.kinematics import Kinematics
from jaxplate._section.plies import PlyTensors, classical_stiffness

# From the value and the two slopes of each amplitude and of w, to those that the section feels.
Connection = Float[Real, "amplitude_w 3 amplitude_w 3"]
_VALUE, _ALONG_X, _ALONG_Y = range(3)


@cache
def unit_connection(kinematics: Kinematics) -> Connection:
    """Return what a unit curvature k adds.

    The axes turn along the arc, so v,y becomes v,y + k w, and w,y becomes w,y - k v. Where the rotation is
    a slope of w, it gains k v too, and Sanders adds k (v,x - u,y) / 2 to the twist, so that no rigid motion
    strains the shell.
    """
    count = len(kinematics.amplitudes) + 1
    (u, v), w, rotation = range(kinematics.role("stretch").stop), -1, kinematics.role("rotation").start + 1
    unit = np.zeros((count, 3, count, 3))
    unit[v, _ALONG_Y, w, _VALUE], unit[w, _ALONG_Y, v, _VALUE] = 1.0, -1.0
    if not kinematics.stretches:
        unit[rotation, :, v, :] = np.eye(3)
        unit[rotation, _ALONG_X, v, _ALONG_X] += 0.5
        unit[rotation, _ALONG_X, u, _ALONG_Y] -= 0.5
    return unit


def connection(kinematics: Kinematics, curvature: Real) -> Connection:
    unit = unit_connection(kinematics)
    return np.eye(3 * len(unit)).reshape(unit.shape) + curvature * unit


def default_knockdown(plies: PlyTensors, curvature: Real) -> Float[Array, ""]:
    """Return the factor of NASA SP-8007 for a cylinder in compression: 1 - 0.901 (1 - exp(-phi)).

    phi = sqrt(R / r) / 29.8, where r = (D11 D22 / (A11 A22))^(1/4) is the radius of gyration of the wall.
    D is taken about the neutral surface.
    """
    stiffness = classical_stiffness(plies)
    stretching, coupling = stiffness[:3, :3], stiffness[:3, 3:]
    bending = stiffness[3:, 3:] - coupling.T @ small.inverse(stretching) @ coupling
    gyration = (bending[0, 0] * bending[1, 1] / (stretching[0, 0] * stretching[1, 1])) ** 0.25
    return 1 - 0.901 * (1 - jnp.exp(-((curvature * gyration) ** -0.5) / 29.8))
