"""Sound transmission loss of a panel without edges."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.arguments import is_sound, make_setup, with_added_mass
from jaxplate._analysis.result import announce, judge
from jaxplate._core.checks import finite, is_traced, positive, require_single
from jaxplate._core.laminate import Laminate, require_density
from jaxplate._core.names import FIELD_INCIDENCE
from jaxplate._core.plain import Real, require_type
from jaxplate._core.plate import Plate
from jaxplate._core.pytree import as_float64, pytree, set_fields
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Diagnostics, Status, nan_unless
from jaxplate._errors import InputError
from jaxplate._section.damping import losses_of
from jaxplate._section.models import ModelLike, SolidModel, as_model
from jaxplate._solvers.damped_waves import diffuse_transmission, oblique_transmission
from jaxplate._solvers.setup import Setup


@pytree
@dataclass(frozen=True, kw_only=True)
class SoundField:
    """The sound that meets a panel, and the air on both of its sides: in SI, unless you give other values.

    A plane wave comes at `angle` degrees from the normal, and runs along the panel at `direction` degrees
    from x. With no `angle` the field is diffuse: it comes from all directions, up to `limit` degrees.
    """

    angle: Real = None
    direction: Real = 0.0
    limit: Real = FIELD_INCIDENCE
    density: Real = 1.21
    speed: Real = 343.0

    def __post_init__(self) -> None:
        values = {
            name: positive(f"SoundField {name}", getattr(self, name))
            for name in ("limit", "density", "speed")
        }
        values["direction"] = finite("SoundField direction", self.direction)
        if self.angle is not None:
            values["angle"] = angle = finite("SoundField angle", self.angle)
            if not is_traced(angle) and np.any((angle < 0) | (angle >= 90)):
                raise InputError(f"SoundField angle must be from 0 to below 90 degrees, got {angle}.")
        if not is_traced(self.limit) and np.any(values["limit"] > 90):
            raise InputError(f"SoundField limit must be at most 90 degrees, got {self.limit}.")
        set_fields(self, **values)


def transmission_loss(
    laminate: Laminate,
    frequencies: Real,
    field: SoundField | None = None,
    *,
    model: ModelLike = "ite-wf",
    added_mass: Real = 0.0,
) -> Array:
    """Return the transmission loss in decibels at each of `frequencies`. The default `field` is diffuse.

    Only the model exact lets the faces of a sandwich move apart, which costs it several decibels near
    their resonance on the core.
    """
    decibels, status = solve_transmission(laminate, frequencies, field, model, added_mass)
    announce(status)
    return decibels


def solve_transmission(
    laminate: Laminate, frequencies: Real, field: SoundField | None, model: ModelLike, added_mass: Real
) -> tuple[Array, Array]:
    """Return the transmission loss and its status.

    A single wave needs no terms, so the exact solution stands in for the models refined and solid.
    """
    model = "exact" if isinstance(as_model(model), SolidModel) else model
    setup = with_added_mass(make_setup(laminate, Plate(1.0, 1.0, added_mass=added_mass), model, None))
    require_density(laminate, "sound transmission")
    field = SoundField() if field is None else field
    require_type("field", field, SoundField)
    require_single("field", field)
    frequencies = positive("frequencies", frequencies)
    losses, field = losses_of(laminate), as_float64(field)
    inputs = setup.stack, losses, setup.model, jnp.ravel(frequencies), (field.density, field.speed)
    if field.angle is None:
        transmitted, diagnostics = diffuse_transmission(*inputs, field.limit * np.pi / 180)
    else:
        transmitted, diagnostics = oblique_transmission(
            *inputs, field.angle * np.pi / 180, field.direction * np.pi / 180
        )
    decibels, status = _decibels_and_status(setup, losses, transmitted, diagnostics)
    return decibels.reshape(np.shape(frequencies)), status


@stage
def _decibels_and_status(
    setup: Setup, losses: Any, transmitted: Array, diagnostics: Diagnostics
) -> tuple[Array, Array]:
    """Return -10 log10 of the share of power that is `transmitted`, and the status."""
    is_valid = is_sound(setup.stack, setup.plate._sides) & losses.is_physical
    decibels = -10 / np.log(10) * jnp.log(transmitted)
    failed = ~jnp.isfinite(decibels.sum()), Status.NOT_FINITE
    status = judge(setup.model, is_valid, jax.tree.map(jnp.max, diagnostics), failed)
    return decibels * nan_unless(status == Status.OK), status
