"""The section of one stack, with warping functions that suit the plate's lowest mode."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core.loads import EdgeLoad
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate, Sides
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Diagnostics
from jaxplate._section.forms import Forms, plate_forms
from jaxplate._section.kinematics import X, Y
from jaxplate._section.models import Model, SolidModel
from jaxplate._section.plies import PlyData, classical_stiffness, plies_of
from jaxplate._section.solid import SolidProfile, integrate_solid
from jaxplate._section.warping import normalised_by_rotation
from jaxplate._solvers.ritz.clamps import layer_widths_squared
from jaxplate._solvers.ritz.fields import WarpedProfile

Scales = tuple[Float[Array, ""], Float[Array, ""]]  # the width of a boundary layer, and the thickness

# Half-waves between two opposite edges, by how many of them are free. With one support and one free edge,
# or two free ones, the plate hardly bends that way.
_HALF_WAVES = {"CF": 0.5, "RF": 0.5, "SF": 0.0, "HF": 0.0, "FF": 0.0}
# Two waves that coincide would give only one warping function.
_LEAST_SKEW = 0.1


class CrossSection(NamedTuple):
    forms: Forms
    profile: WarpedProfile | SolidProfile
    diagnostics: Diagnostics
    wave_vectors: Float[Array, "2 2"]  # for which its warping functions were found
    layers: tuple[Float[Array, ""], ...]  # the squared width of a clamp's layer, along x and along y
    scales: Scales
    lowest_omega_squared: Float[Array, ""]  # roughly


def wave_vectors(plate: Plate, buckling_load: EdgeLoad | None = None) -> Float[Array, "2 2"]:
    """Return the two waves of the plate's lowest mode of vibration, or of buckling under that load."""
    push = buckling_load and buckling_load._most_compressive
    return _wave_vectors(plate._sides, _half_waves(plate.edges), push)


def _half_waves(edges: str) -> Float[np.ndarray, "2"]:
    ends = ("".join(sorted(edges[axis::2], key="F".__eq__)) for axis in (X, Y))
    counts = np.array([_HALF_WAVES.get(pair, 1.0) for pair in ends])
    return counts if counts.any() else np.ones(2)


@stage
def _wave_vectors(sides: Sides, half_waves: Float[Array, "2"], load: EdgeLoad | None) -> Float[Array, "2 2"]:
    """Return the two waves of the lowest mode. A long plate buckles in waves about as long as it is wide."""
    lengths = jnp.stack(sides)
    if load is not None:
        push, shear = -jnp.array([load.Nx, load.Ny]), jnp.abs(load.Nxy)
        largest = jnp.maximum(push.max(), 0.0) + shear
        ratios = jnp.sqrt(
            jnp.clip((push - 2 * push[::-1] + shear) / jnp.where(largest > 0, largest, 1.0), 0, 4)
        )
        buckled = jnp.round(jax.lax.stop_gradient(ratios * lengths * (half_waves / lengths)[::-1]))
        half_waves = jnp.maximum(half_waves, buckled * (half_waves > 0))
    k = np.pi * half_waves / lengths
    k = jnp.where(half_waves > 0, k, _LEAST_SKEW * k[::-1])
    return k[:, None] * np.array([[1.0, 1.0], [-1.0, 1.0]])


@stage
def cross_section(
    stack: PlyData, model: Model, k: Float[Array, "2 2"], curvature: Real = None
) -> CrossSection:
    """Return the section for the wave vectors `k`. Only one that stretches depends on the `curvature`."""
    plies = plies_of(stack)
    warping, diagnostics = model._warping(plies, k)
    rotating = normalised_by_rotation(plies, warping)
    integrals = model._integrals(plies, rotating)
    if integrals.kinematics.has_shear and not model._is_first_order:
        layers = layer_widths_squared(integrals)
    else:
        layers = jnp.full(2, plies.h**2 / 16)
    width, k_squared = jnp.sqrt(layers.mean() + (plies.h / 50) ** 2), (k[:, 0] ** 2).sum()
    bending = jnp.diag(classical_stiffness(plies))[3:].min() * k_squared**2
    shear = (plies.C[0, 0] @ plies.t) * k_squared
    profile: WarpedProfile | SolidProfile
    if isinstance(model, SolidModel):
        forms, profile = integrate_solid(plies, model._shapes(plies, k, warping), curvature)
    else:
        forms, profile = plate_forms(plies, integrals), WarpedProfile(rotating, model._has_true_shear)
    omega_squared = 1 / (1 / bending + 1 / shear) / integrals.density
    return CrossSection(forms, profile, diagnostics, k, tuple(layers), (width, plies.h), omega_squared)
