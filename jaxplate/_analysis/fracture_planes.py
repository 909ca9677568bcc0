"""Puck and LaRC03: the criteria of a unidirectional ply in plane stress that look for its fracture plane."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._analysis.efforts import (
    Efforts,
    FailureMode,
    Limits,
    fibre_mode,
    matrix_mode,
    quadratic_effort,
    safe_root,
    uniaxial,
)
from jaxplate._analysis.stress import Tensor, rotated
from jaxplate._core import loops
from jaxplate._core.allowables import IN_PLANE

_FRACTURE_ANGLE = math.radians(53)  # of a ply crushed across its fibres
_TRANSVERSE_FRICTION = -1 / math.tan(2 * _FRACTURE_ANGLE)  # LaRC03's eta_T
_PLANES = np.linspace(-1.0, 1.0, 11)  # each round of the search narrows it five times
_ROUNDS = 3  # the last has planes 0.2° apart
_STEEPEST_KINK = math.pi / 4  # bounds the misalignment, whose formula has a pole
# No ply outlasts this multiple of the load at which its first stress component reaches its strength.
_BRACKET = 4.0
_BISECTIONS = 44  # leave 2e-13 of that load


def puck(stress: Tensor, strain: Tensor, limits: Limits) -> Efforts:
    """Return Puck's exposure of mode A, B or C, with no weakening by the fibre stress, and the fibres'."""
    Xt, Xc, Yt, Yc, S12 = (limits[name] for name in IN_PLANE)
    across, shear = stress.yy, jnp.abs(stress.xy)
    p12t, p12c = limits["p12t"], limits["p12c"]
    # The fracture plane's resistance to transverse shear, and its slope, follow from Yc.
    resistance = S12 / (2 * p12c) * (jnp.sqrt(1 + 2 * p12c * Yc / S12) - 1)
    slope = p12c * resistance / S12
    is_c = -across * S12 * jnp.sqrt(1 + 2 * slope) > shear * resistance

    a = safe_root((shear / S12) ** 2 + ((1 / Yt - p12t / S12) * across) ** 2) + p12t * across / S12
    b = (safe_root(shear**2 + (p12c * across) ** 2) + p12c * across) / S12
    c = ((shear / (2 * (1 + slope) * S12)) ** 2 + (across / Yc) ** 2) * Yc / jnp.where(is_c, -across, 1.0)
    cases = [across >= 0, is_c]
    mode = jnp.select(
        cases, [FailureMode.INTER_FIBRE_A, FailureMode.INTER_FIBRE_C], FailureMode.INTER_FIBRE_B
    )
    return [(jnp.select(cases, [a, c], b), mode), (uniaxial(stress.xx, Xt, Xc), fibre_mode(stress.xx))]


def larc03(stress: Tensor, strain: Tensor, limits: Limits) -> Efforts:
    """Return the effort by LaRC03, with the strengths as given, not in situ.

    The fibres' misalignment grows with the load, so the effort is not proportional to it, and the load at
    failure is found by bisection.
    """
    Xt, Xc, Yt, Yc, S12 = (limits[name] for name in IN_PLANE)
    components = uniaxial(stress.xx, Xt, Xc), uniaxial(stress.yy, Yt, Yc), jnp.abs(stress.xy) / S12
    scale = lax.stop_gradient(jnp.stack(components).max(0))
    is_loaded = scale > 0
    scale = jnp.where(is_loaded, scale, 1.0)
    unit_state = Tensor(*(component / scale for component in stress)), strain.xx / scale, limits
    fixed = lax.stop_gradient(unit_state)

    def worst(factor: Array, unit_stress: Tensor, fibre_strain: Array, ply_limits: Limits) -> Array:
        scaled = Tensor(*(factor * component for component in unit_stress))
        return jnp.maximum(*_larc03_efforts(scaled, factor * fibre_strain, ply_limits))

    def halve(low: Array, step: Array) -> tuple[Array, None]:
        middle = low + _BRACKET / 2.0 ** (step + 1)
        return jnp.where(worst(middle, *fixed) < 1, middle, low), None

    factor = (
        loops.scan(halve, jnp.zeros_like(scale), jnp.arange(_BISECTIONS))[0] + _BRACKET / 2.0**_BISECTIONS
    )
    # A step of no length along Newton's direction gives the root its derivative.
    _, slope = jax.jvp(lambda trial: worst(trial, *fixed), (factor,), (jnp.ones_like(factor),))
    unit_stress, fibre_strain, _ = unit_state
    fibre, matrix = _larc03_efforts(
        Tensor(*(factor * component for component in unit_stress)), factor * fibre_strain, limits
    )
    reached = jnp.where(fibre > matrix, fibre, matrix)
    factor -= (reached - lax.stop_gradient(reached)) / jnp.where(slope > 0, slope, 1.0)
    # Kinking is also the matrix's sliding on the plane at 0°, so the two may tie.
    mode = jnp.where(fibre > matrix * (1 - 1e-9), fibre_mode(stress.xx), matrix_mode(stress.yy))
    return [(jnp.where(is_loaded, scale / factor, 0.0), mode)]


def _larc03_efforts(stress: Tensor, fibre_strain: Array, limits: Limits) -> tuple[Array, Array]:
    """Return the failure indices of the fibres and of the matrix. Each is 1 at failure."""
    Xt, Xc, Yt, Yc, S12 = (limits[name] for name in IN_PLANE)
    G12, stress = limits["G12"], stress._replace(xy=jnp.abs(stress.xy))
    friction = -S12 * math.cos(2 * _FRACTURE_ANGLE) / (Yc * math.cos(_FRACTURE_ANGLE) ** 2)
    toughness_ratio = 1.12**2 * limits["opening_compliance"] * G12 * (Yt / S12) ** 2

    def matrix_tension(state: Tensor) -> Array:
        squares = toughness_ratio * (state.yy / Yt) ** 2 + (state.xy / S12) ** 2
        return quadratic_effort(squares, (1 - toughness_ratio) * state.yy / Yt)

    # The misalignment at which pure compression kinks the fibres at Xc gives the one they start with.
    sum_of_slopes = S12 / Xc + friction
    root = safe_root(jnp.maximum(1 - 4 * sum_of_slopes * S12 / Xc, 0.0))
    initial = jnp.maximum(G12 - Xc, 0.0) * jnp.arctan((1 - root) / (2 * sum_of_slopes))
    resistance = jnp.maximum(G12 + stress.xx - stress.yy, 1e-9 * G12)
    kinked = rotated(stress, jnp.degrees(jnp.minimum((stress.xy + initial) / resistance, _STEEPEST_KINK)))
    sliding = jnp.maximum(jnp.abs(kinked.xy) + friction * kinked.yy, 0.0) / S12
    kinking = jnp.where(kinked.yy < 0, sliding, matrix_tension(kinked))
    fibre = jnp.where(stress.xx < 0, kinking, fibre_strain * limits["E1"] / Xt)

    is_biaxial = stress.xx < -Yc
    across = jnp.where(is_biaxial, kinked.yy, stress.yy)
    shear = jnp.where(is_biaxial, kinked.xy, stress.xy)
    crushing = _crushing(across, jnp.abs(shear), Yc, S12, friction)
    return fibre, jnp.where(stress.yy < 0, crushing, matrix_tension(stress))


def _crushing(across: Array, shear: Array, Yc: Array, S12: Array, friction: Array) -> Array:
    """Return the effort of Mohr-Coulomb sliding on the worst plane between 0° and the fracture angle."""

    def index(angle: Array) -> Array:
        cos, sin = jnp.cos(angle), jnp.sin(angle)
        transverse = jnp.maximum(-across * cos * (sin - _TRANSVERSE_FRICTION * cos), 0.0)
        along = jnp.maximum(cos * (shear + friction * across * cos), 0.0)
        return (transverse * 2 * math.tan(_FRACTURE_ANGLE) / Yc) ** 2 + (along / S12) ** 2

    best, reach = jnp.full(across.shape, _FRACTURE_ANGLE / 2), _FRACTURE_ANGLE / 2
    for _ in range(_ROUNDS):
        angles = jnp.clip(best + reach * _PLANES.reshape(-1, *[1] * best.ndim), 0.0, _FRACTURE_ANGLE)
        best = jnp.take_along_axis(angles, jnp.argmax(index(angles), axis=0, keepdims=True), axis=0)[0]
        reach /= 5
    return safe_root(index(best))
