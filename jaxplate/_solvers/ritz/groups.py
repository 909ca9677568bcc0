"""Groups of fields that no energy couples, such as the bending and the stretching of a symmetric laminate."""

import numpy as np

from jaxplate._core.plain import Real
from jaxplate._section.forms import Forms
from jaxplate._section.kinematics import Kinematics
from jaxplate._solvers.ritz.system import amplitude_tables

# Relative to the two energies that it couples. The error of leaving it out is about its square.
_ROUNDING = 1e-9


def uncoupled_groups(
    forms: Forms, kinematics: Kinematics, tables: int, h: Real
) -> tuple[tuple[int, ...], ...]:
    """From known values. A slope is compared with a value as in a wave as long as the plate is thick."""
    scales = np.array([1.0, 1 / float(h), 1 / float(h)])
    sizes = (
        np.einsum("asbt,s,t->ab", np.abs(forms.stiffness), scales, scales),
        np.abs(np.asarray(forms.in_plane_inertia)) + np.abs(np.asarray(forms.transverse_inertia)),
    )
    couples = sum(own > _ROUNDING * np.sqrt(np.outer(own.diagonal(), own.diagonal())) for own in sizes)
    moves = np.abs(amplitude_tables(kinematics, tables)).sum((1, 3, 4))  # (amplitude, field)
    linked = moves.T @ couples @ moves + np.eye(len(kinematics.fields)) > 0
    reached = np.linalg.matrix_power(linked, len(linked))
    return tuple(dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in reached))
