"""Groups of fields that no energy couples, such as the bending and the stretching of a symmetric laminate."""

import numpy as np

from jaxplate._core.plain import Real
from jaxplate._section.forms import Forms
from jaxplate._section.joints import JoinedForms
from jaxplate._section.kinematics import Kinematics
from jaxplate._solvers.ritz.system import amplitude_tables

# Relative to the two energies that are coupled. The error of leaving a coupling out is about its square.
_NEGLIGIBLE_COUPLING = 1e-9


def uncoupled_groups(
    forms: Forms | JoinedForms, kinematics: Kinematics, tables: int, h: Real
) -> tuple[tuple[int, ...], ...]:
    """Return the indices of the fields in each group. `forms` and `h` must not be traced.

    Slopes are weighed against values as in a wave of wavenumber 1 / h.
    """
    scales = np.array([1.0, 1 / float(h), 1 / float(h)])
    magnitudes = (
        np.einsum("asbt,s,t->ab", np.abs(forms.stiffness), scales, scales),
        np.abs(np.asarray(forms.in_plane_inertia)) + np.abs(np.asarray(forms.transverse_inertia)),
    )
    coupled_amplitudes = sum(
        matrix > _NEGLIGIBLE_COUPLING * np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
        for matrix in magnitudes
    )
    field_weights = np.abs(amplitude_tables(kinematics, tables)).sum((1, 3, 4))  # (amplitude, field)
    coupled_fields = field_weights.T @ coupled_amplitudes @ field_weights + np.eye(len(kinematics.fields)) > 0
    connected = np.linalg.matrix_power(coupled_fields, len(coupled_fields))
    return tuple(dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in connected))
