"""Single waves in a laminate with complex moduli: Navier's damped modes, and sound transmission."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Complex, Float, Inexact, Int

from jaxplate._core import loops
from jaxplate._core.complex_modes import at_its_own_frequency, hertz_of
from jaxplate._core.derivatives import first_order_only
from jaxplate._core.interpolation import cubic_weights
from jaxplate._core.loads import EdgeLoad
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Diagnostics, closed_form, nan_unless
from jaxplate._section import elasticity
from jaxplate._section.damping import Losses, with_complex_moduli
from jaxplate._section.elasticity import Inertia
from jaxplate._section.models import Exact, Model
from jaxplate._section.plies import PlyData, PlyTensors, plies_of
from jaxplate._solvers import navier, waves
from jaxplate._solvers.harmonics import Harmonics, wave_vectors
from jaxplate._solvers.navier_fields import ExactProfile
from jaxplate._solvers.setup import Setup, Spectrum

_SPARE_MODES = 2  # damping may change the order of the modes
_ROOT_TOLERANCE = 1e-11
_MAX_ROOT_STEPS = 40
# A wave with this wave number times thickness replaces k = 0 at normal incidence.
_LEAST_KH = 1e-4
_SOLVED_ANGLES = 24  # the angles of incidence at which the panel is solved in a diffuse field
_FINE_ANGLES = 512  # the intervals of the integral over that angle
_DIRECTIONS = 24  # in the plane, over half a turn; each solution gives two


def _dynamic_stiffness(
    plies: PlyTensors, model: Model, k: Float[Array, "2 wave"], prestress: EdgeLoad | None
) -> tuple[Callable[[Inexact[Array, ""]], Inexact[Array, "wave"]], Diagnostics]:
    """Return each wave's pressure per unit deflection, as a function of omega^2."""
    if isinstance(model, Exact):
        plies = model._plies(plies)
        fixed = navier.prestress_inertia(plies, model, prestress, k)

        def in_3d(omega_squared: Array) -> Array:
            inertia = Inertia(*(part + omega_squared * plies.rho[None] for part in fixed))
            return elasticity.respond(plies, k, 0.5, inertia).stiffness

        return in_3d, closed_form()
    warping, diagnostics = model._warping(plies, k)
    integrals = model._integrals(plies, warping)
    stiffening = 0.0 if prestress is None else navier.prestress_stiffness(prestress, k)
    return (
        lambda omega_squared: waves.dynamic_stiffness(integrals, k, omega_squared) + stiffening,
        diagnostics,
    )


def _secant_root(
    function: Callable[[Array], Array], start: Complex[Array, ""]
) -> tuple[Complex[Array, ""], Complex[Array, ""]]:
    """Return a root by the secant method, or NaN, and the slope there. It cannot be differentiated."""

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        previous, previous_value, current, _, steps = state
        value = function(current)
        slope = (value - previous_value) / (current - previous)
        return (
            current,
            value,
            jnp.where(steps == 0, current * 1.001, current - value / slope),
            slope,
            steps + 1,
        )

    def unfinished(state: tuple[Array, ...]) -> Array:
        return (jnp.abs(state[2] / state[0] - 1) > _ROOT_TOLERANCE) & (state[4] < _MAX_ROOT_STEPS)

    state: tuple[Array, ...] = 2 * start, start, start, start, jnp.zeros(())
    _, _, root, _, steps = loops.while_loop(unfinished, step, state)
    slope = jax.jvp(function, (root,), (jnp.ones_like(root),))[1]
    return root * nan_unless(steps < _MAX_ROOT_STEPS), slope


def vibrate(
    setup: Setup, losses: Losses, prestress: EdgeLoad | None, harmonics: Harmonics, modes: int | None
) -> Spectrum:
    """Return the lowest damped modes, each followed from an elastic one."""
    elastic = navier.vibrate(setup, prestress, harmonics, modes and min(modes + _SPARE_MODES, len(harmonics)))
    shares = elastic.shapes.amplitudes[:, 0]  # type: ignore[attr-defined]
    values = _eigenvalues(setup, losses, prestress, elastic.harmonics, shares, 1 / elastic.inverses)
    order = slice(None) if modes is None else jnp.argsort(values.real)[:modes]
    kept = {
        name: jax.tree.map(lambda array: array[order], getattr(elastic, name))
        for name in ("shapes", "transverse_share", "harmonics")
    }
    # A mode in the plane takes no pressure, so the equation that is solved has no root for it.
    is_valid = jnp.all(kept["transverse_share"] > 0) & ~jnp.isnan(values.sum())
    values = values[order] * nan_unless(is_valid)
    return elastic._replace(inverses=1 / values.real, loss_factors=values.imag / values.real, **kept)


@stage
def _eigenvalues(
    setup: Setup,
    losses: Losses,
    prestress: EdgeLoad | None,
    harmonics: Int[Array, "mode 2"],
    shares: Float[Array, "mode wave"],
    elastic: Float[Array, "mode"],
) -> Complex[Array, "mode"]:
    """Return the complex omega^2 of each bending mode, starting from its `elastic` one.

    `shares` says how much each of the two waves takes part in the mode.
    """

    def of_one_mode(mode: tuple[Array, ...]) -> Array:
        harmonic, wave_shares, start = mode

        def equation(inputs: Any, hertz: Array) -> Callable[[Array], Array]:
            setup, losses, load = inputs
            plies, k = (
                plies_of(with_complex_moduli(setup.stack, losses, hertz)),
                wave_vectors(setup.plate, harmonic),
            )
            stiffness = _dynamic_stiffness(plies, setup.model, k, load)[0]
            return lambda omega_squared: (stiffness(omega_squared) * lax.stop_gradient(wave_shares)).sum()

        def linearised(inputs: Any, hertz: Array) -> Callable[[Array], Array]:
            root, slope = _secant_root(
                equation(lax.stop_gradient(inputs), hertz), lax.stop_gradient(start) + 0j
            )
            return lambda hertz: root - equation(inputs, hertz)(root) / slope

        inputs = setup, losses, prestress
        if losses.is_tabulated:
            return at_its_own_frequency(linearised, inputs, hertz_of(start))
        return linearised(inputs, jnp.ones(()))(jnp.ones(()))

    return first_order_only(lax.map(of_one_mode, (harmonics, shares, elastic)), "Navier's damped modes")


def _attenuation_coefficients(
    plies: PlyTensors, model: Model, omega: Float[Array, ""], k: Float[Array, "2"]
) -> tuple[Inexact[Array, "3 2"], Diagnostics]:
    """Return c0, c1 and c2 in 2 z / t = c0 + c1 z + c2 z^2.

    Here t is the transmitted amplitude over the incident one, and z is the air's dynamic stiffness. The
    second axis holds the wave `k` and one at a right angle to it, which gives the second warping function.
    """
    k = jnp.stack([k, jnp.stack([-k[1], k[0]])], axis=1)
    if not isinstance(model, Exact):
        stiffness, diagnostics = _dynamic_stiffness(plies, model, k, None)
        return jnp.stack([stiffness(omega**2), jnp.full(2, 2.0), jnp.zeros(2)]), diagnostics
    plies = model._plies(plies)
    inertia = Inertia(*[omega**2 * plies.rho[None]] * 2)

    def flexibilities(top_share: Array) -> Array:
        stiffness, state, _ = elasticity.respond(plies, k, top_share, inertia)
        return ExactProfile(k, state, plies.r).faces(plies).T / stiffness

    (top, transfer), (_, bottom) = jax.vmap(flexibilities)(jnp.array([1.0, 0.0]))
    return jnp.stack([jnp.ones_like(top), top + bottom, top * bottom - transfer**2]) / transfer, closed_form()


def _coefficients_at(
    stack: PlyData,
    losses: Losses,
    model: Model,
    hertz: Float[Array, ""],
    speed: Float[Array, ""],
    angle: Float[Array, ""],
    direction: Float[Array, ""],
) -> tuple[Inexact[Array, "3 2"], Diagnostics]:
    """Return the coefficients for sound that arrives at `angle` from the normal, along `direction`."""
    plies, omega = plies_of(with_complex_moduli(stack, losses, hertz)), 2 * np.pi * hertz
    wave_number = jnp.hypot(omega / speed * jnp.sin(angle), _LEAST_KH / plies.h)
    return _attenuation_coefficients(
        plies, model, omega, wave_number * jnp.stack([jnp.cos(direction), jnp.sin(direction)])
    )


def _attenuation(
    coefficients: Inexact[Array, "3 *batch"],
    hertz: Float[Array, ""],
    impedance: Float[Array, ""],
    angle: Float[Array, "..."],
) -> Complex[Array, "*batch"]:
    """Return 1 / t, the incident amplitude over the transmitted one."""
    air_stiffness = 2j * np.pi * hertz * impedance / jnp.cos(angle)
    return (coefficients[0] / air_stiffness + coefficients[1] + coefficients[2] * air_stiffness) / 2


@stage
def oblique_transmission(
    stack: PlyData,
    losses: Losses,
    model: Model,
    frequencies: Float[Array, "frequency"],
    air: tuple[Float[Array, ""], Float[Array, ""]],
    angle: Float[Array, ""],
    direction: Float[Array, ""],
) -> tuple[Float[Array, "frequency"], Diagnostics]:
    """Return the share of a plane wave's power that is transmitted.

    `air` holds the density and the speed of sound. Angles are in radians.
    """
    density, speed = air

    def at_frequency(hertz: Array) -> tuple[Array, Diagnostics]:
        coefficients, diagnostics = _coefficients_at(stack, losses, model, hertz, speed, angle, direction)
        return jnp.abs(_attenuation(coefficients[:, 0], hertz, density * speed, angle)) ** -2, diagnostics

    return jax.vmap(at_frequency)(frequencies)


@stage
def diffuse_transmission(
    stack: PlyData,
    losses: Losses,
    model: Model,
    frequencies: Float[Array, "frequency"],
    air: tuple[Float[Array, ""], Float[Array, ""]],
    limit: Float[Array, ""],
) -> tuple[Float[Array, "frequency"], Diagnostics]:
    """Return the transmitted share of power, averaged over all directions and over angles up to `limit`.

    The panel's stiffness is smooth in the angle, however sharp the peak at coincidence. So it is
    interpolated, and 1 / |attenuation|^2 is integrated in closed form between the fine angles.
    """
    density, speed = air
    directions = (np.arange(_DIRECTIONS // 2) + 0.5) * np.pi / _DIRECTIONS
    fractions = np.linspace(0.0, 1 - 1e-9, _FINE_ANGLES + 1)
    solved_angles, fine_angles = limit * np.linspace(0.0, 1.0, _SOLVED_ANGLES), limit * fractions
    weights = jnp.diff(jnp.sin(fine_angles) ** 2) / jnp.sin(limit) ** 2

    def at_frequency(hertz: Array) -> tuple[Array, Diagnostics]:
        def at_incidence(angle: Any, direction: Any) -> tuple[Array, Diagnostics]:
            return _coefficients_at(stack, losses, model, hertz, speed, angle, direction)

        coefficients, diagnostics = jax.vmap(jax.vmap(at_incidence, (0, None)), (None, 0))(
            solved_angles, directions
        )
        coefficients = jnp.einsum("dacw,fa->cdwf", coefficients, cubic_weights(fractions, _SOLVED_ANGLES))
        attenuation = _attenuation(coefficients, hertz, density * speed, fine_angles)
        product = attenuation[..., :-1].conj() * attenuation[..., 1:]
        is_in_phase = jnp.abs(product.imag) < 1e-7 * product.real
        imaginary = jnp.where(is_in_phase, 1.0, product.imag)
        transmitted = jnp.where(
            is_in_phase, 1 / product.real, jnp.arctan2(imaginary, product.real) / imaginary
        )
        return (transmitted @ weights).mean(), jax.tree.map(jnp.max, diagnostics)

    return lax.map(at_frequency, frequencies)
