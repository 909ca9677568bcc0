"""Properties of a laminate on its own: section integrals, engineering constants, lamination parameters."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxplate._analysis.arguments import is_sound, make_setup, require_laminate
from jaxplate._analysis.result import announce, judge
from jaxplate._core.laminate import Laminate
from jaxplate._core.plate import Plate
from jaxplate._core.small import definite_inverse
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Status, nan_unless
from jaxplate._errors import InputError
from jaxplate._section.integrals import Section, section_of
from jaxplate._section.models import ModelLike, as_model
from jaxplate._section.plies import PlyData, classical_stiffness, is_physical, plies_of, stack_of
from jaxplate._section.warping import normalised_at_midplane
from jaxplate._solvers.harmonics import wave_vectors
from jaxplate._solvers.setup import Setup


def section(laminate: Laminate, plate: Plate | None = None, *, model: ModelLike | None = None) -> Section:
    """Return the stiffness, inertia and warping functions of a laminate under a plate model.

    The warping functions of ite-wf and 3d-wf depend on the size of the `plate`. The default model is
    ite-wf when a plate is given, and otherwise clt, which has A, B and D only.
    """
    model = as_model(model or ("clt" if plate is None else "ite-wf"))
    if model._is_3d:
        raise InputError(
            "Models that stretch through the thickness have no section stiffness. Use ite-wf or 3d-wf."
        )
    if plate is None and model._needs_plate:
        raise InputError("The warping functions of ite-wf and 3d-wf depend on the plate: give section one.")
    result, status = _section(make_setup(laminate, plate or Plate(1.0, 1.0), model, None))
    announce(status)
    return result


@stage
def _section(setup: Setup) -> tuple[Section, Array]:
    plies = plies_of(setup.stack)
    warping, diagnostics = setup.model._warping(plies, wave_vectors(setup.plate, jnp.ones(2)))
    warping = normalised_at_midplane(plies, warping)
    integrals = setup.model._integrals(plies, warping)
    is_finite = jnp.isfinite(integrals.stiffness.sum() + integrals.shear.sum())
    status = judge(
        setup.model, is_sound(setup.stack, setup.plate._sides), diagnostics, (~is_finite, Status.NOT_FINITE)
    )
    is_ok = status == Status.OK
    warping, integrals = jax.tree.map(lambda array: array * nan_unless(is_ok), (warping, integrals))
    return section_of(plies, warping, integrals, is_ok), status


class EngineeringConstants(NamedTuple):
    """Constants of the homogeneous plate that stretches, or bends, as the laminate does."""

    Ex: Array
    Ey: Array
    Gxy: Array
    nu_xy: Array
    nu_yx: Array
    Ex_bending: Array
    Ey_bending: Array
    Gxy_bending: Array
    nu_xy_bending: Array
    nu_yx_bending: Array


def engineering_constants(laminate: Laminate) -> EngineeringConstants:
    """Return the constants from the inverse of the whole ABD matrix, so the laminate is free to curve."""
    require_laminate(laminate)
    return constants_of(stack_of(laminate))


@stage
def constants_of(stack: PlyData) -> EngineeringConstants:
    plies = plies_of(stack)
    compliance = definite_inverse(classical_stiffness(plies)) * nan_unless(is_physical(stack))
    constants: list[Array] = []
    for block in (compliance[:3, :3] * plies.h, compliance[3:, 3:] * plies.h**3 / 12):
        Ex, Ey, Gxy = 1 / jnp.diag(block)
        constants += [Ex, Ey, Gxy, -block[0, 1] / block[0, 0], -block[0, 1] / block[1, 1]]
    return EngineeringConstants(*constants)


class LaminationParameters(NamedTuple):
    """Each holds the weighted means of cos 2t, sin 2t, cos 4t and sin 4t over the ply angles t.

    The weights are 1 / h for A, 4 z / h^2 for B and 12 z^2 / h^3 for D, so all lie between -1 and 1.
    """

    A: Array
    B: Array
    D: Array


def lamination_parameters(laminate: Laminate) -> LaminationParameters:
    """Return the lamination parameters of A, B and D.

    They depend on angles and thicknesses alone, and fix the stiffness only for a single material.
    """
    require_laminate(laminate)
    return _lamination_parameters(stack_of(laminate))


@stage
def _lamination_parameters(stack: PlyData) -> LaminationParameters:
    plies, angle = plies_of(stack), jnp.radians(stack.angles)
    t, z = plies.t / plies.h * nan_unless(is_physical(stack)), plies.z / plies.h
    waves = jnp.stack([jnp.cos(2 * angle), jnp.sin(2 * angle), jnp.cos(4 * angle), jnp.sin(4 * angle)])
    return LaminationParameters(waves @ t, waves @ (4 * z * t), waves @ (12 * z * z * t + t**3))
