"""Which material constants are physical.

Plain arithmetic that serves floats and JAX arrays alike. It imports no JAX, so case files can be checked
before JAX has loaded.
"""

import warnings
from collections.abc import Mapping

import numpy as np

from jaxplate._core.plain import Real
from jaxplate._errors import InputError

MODULI = ("E1", "E2", "E3", "G12", "G13", "G23")
POISSON_RATIOS = ("nu12", "nu13", "nu23")
ELASTIC_CONSTANTS = (*MODULI, *POISSON_RATIOS)


def compliance_minors(constants: Mapping[str, Real]) -> tuple[Real, Real]:
    """Return the scaled 2 x 2 and 3 x 3 leading minors of the normal compliance.

    A material with positive moduli is positive definite if both are positive.
    """
    E1, E2, E3 = constants["E1"], constants["E2"], constants["E3"]
    nu12, nu13, nu23 = (constants[name] for name in POISSON_RATIOS)
    in_plane = 1 - nu12 * nu12 * E2 / E1
    return in_plane, in_plane - (nu13 * nu13 + 2 * nu12 * nu13 * nu23) * E3 / E1 - nu23 * nu23 * E3 / E2


def has_major_ratios(constants: Mapping[str, Real]) -> Real:
    """Return whether E3 is above E1 and E2, as in a core, and nu13 and nu23 look like nu31 and nu32.

    The paper's own sandwich core is such a material. It is not positive definite in 3D, yet the paper's
    tables need it as it stands, and models in plane stress do not use those two ratios. So it is accepted
    with a warning.
    """
    E1, E2, E3, nu13, nu23 = (constants[name] for name in ("E1", "E2", "E3", "nu13", "nu23"))
    swapped = {**constants, "nu13": nu13 * E1 / E3, "nu23": nu23 * E2 / E3}
    minors_are_positive = (nu13 * nu13 * E3 < E1) & (nu23 * nu23 * E3 < E2)
    return (E3 > E1) & (E3 > E2) & minors_are_positive & (compliance_minors(swapped)[1] > 0)


def check_constants(constants: Mapping[str, Real], label: str = "Material") -> None:
    """Raise `InputError` unless the given constants are physical. Any of them may be left out."""
    values = {name: np.asarray(value, float) for name, value in constants.items() if value is not None}
    for name, value in values.items():
        if not np.all(np.isfinite(value)):
            raise InputError(f"{label}: {name} must be a finite number, got {value}.")
        if name == "rho" and np.any(value < 0):
            raise InputError(f"{label}: rho must not be negative, got {value}.")
        if name[0] in "EG" and np.any(value <= 0):
            raise InputError(f"{label} is not positive definite: {name} must be above zero, got {value}.")
    if not all(name in values for name in ELASTIC_CONSTANTS):
        return
    in_plane, determinant = compliance_minors(values)
    if np.any(in_plane <= 0):
        raise InputError(
            f"{label} is not positive definite: nu12 = {values['nu12']} must be smaller in size than "
            f"sqrt(E1 / E2) = {np.sqrt(values['E1'] / values['E2'])}."
        )
    ratios = (
        ", ".join(f"{name} = {values[name]}" for name in POISSON_RATIOS) if np.any(determinant <= 0) else ""
    )
    if np.any((determinant <= 0) & ~has_major_ratios(values)):
        raise InputError(
            f"{label} is not positive definite: {ratios} are too large together for E1, E2 and E3 "
            "(an isotropic material needs -1 < nu < 0.5)."
        )
    if ratios:
        warnings.warn(
            f"{label} is not positive definite through the thickness with {ratios}. If those are nu31 and "
            "nu32, multiply them by E1 / E3 and E2 / E3. Only what is solved in 3D depends on them.",
            stacklevel=4,
        )
