"""The Navier solver: each harmonic is solved alone, with warping functions of its own."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Inexact, Int

from jaxplate._core.eigen import share_ties
from jaxplate._core.loads import EdgeLoad, Load
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Diagnostics, closed_form, nan_unless
from jaxplate._section import elasticity
from jaxplate._section.elasticity import Inertia
from jaxplate._section.forms import flat_strains
from jaxplate._section.models import Exact, IteWF, Model
from jaxplate._section.plies import PlyTensors, plies_of
from jaxplate._section.warping import Warping, from_slopes
from jaxplate._solvers import resonance, waves
from jaxplate._solvers.harmonics import Harmonics, load_series, on_search_edge, wave_vectors
from jaxplate._solvers.navier_fields import ExactProfile, PlateProfile, SineProfile, SineStresses, SineSurface
from jaxplate._solvers.options import Navier
from jaxplate._solvers.setup import Equilibrium, Setup, Spectrum
from jaxplate._solvers.short_waves import search_with_short_waves

# The lowest mode of a harmonic: its inverse eigenvalue, the amplitudes of its two waves (which add up to 2),
# the share of its motion that is transverse, and the diagnostics.
_Mode = tuple[Float[Array, ""], Float[Array, "wave"], Float[Array, ""], Diagnostics]


def _is_tied(setup: Setup) -> bool:
    """Return whether the two waves of a harmonic share one deflection, which holds the edges."""
    assert isinstance(setup.solver, Navier)
    return setup.solver.constrained


def _map_harmonics(
    function: Callable[..., Any], harmonics: Int[Array | np.ndarray, "harmonic 2"], *rest: Any
) -> Any:
    """Return `function` mapped over the first axis of `harmonics` and of `rest`."""
    if len(harmonics) > 1:
        return jax.vmap(function)(harmonics, *rest)
    # One harmonic is the commonest case, and is a third quicker to trace without vmap.
    return jax.tree.map(
        lambda leaf: leaf[None], function(*jax.tree.map(lambda leaf: leaf[0], (harmonics, *rest)))
    )


@stage
def _plate_response(
    plies: PlyTensors, model: Model, k: Float[Array, "2 wave"], warping: Warping
) -> tuple[Inexact[Array, "wave"], Inexact[Array, "amplitude wave"]]:
    """Return each wave's pressure per unit deflection, and its amplitudes at that deflection."""
    return waves.respond(model._integrals(plies, warping), k)


def _stiffness_for_slopes(
    slopes: Inexact[Array, "2 2 mode ply"], plies: PlyTensors, k: Float[Array, "2 wave"]
) -> Inexact[Array, "wave"]:
    """Return each wave's stiffness with the warping functions that have these slopes."""
    return _plate_response(plies, IteWF(), k, from_slopes(plies, slopes))[0]


@jax.custom_jvp
def _stationary_stiffness(
    plies: PlyTensors, k: Float[Array, "2 wave"], slopes: Inexact[Array, "2 2 mode ply"]
) -> Inexact[Array, "wave"]:
    """Return each wave's stiffness at Ite-WF's converged `slopes`.

    They minimise it, so its first derivative ignores their change and needs no second solve.
    """
    return _stiffness_for_slopes(slopes, plies, k)


@_stationary_stiffness.defjvp
def _stationary_stiffness_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Array, Array]:
    return jax.jvp(partial(_stiffness_for_slopes, primals[2]), primals[:2], tangents[:2])


def static_response(
    plies: PlyTensors,
    model: Model,
    k: Float[Array, "2 wave"],
    top_share: Float[Array, ""] | float,
    prestress: EdgeLoad | None = None,
) -> tuple[Inexact[Array, "wave"], PlateProfile | ExactProfile, Diagnostics]:
    """Return each wave's static pressure per unit deflection, its stress profile, and the diagnostics."""
    if isinstance(model, Exact):
        plies = model._plies(plies)
        inertia = None if prestress is None else _softening(plies, model, prestress, k)
        stiffness, state, _ = elasticity.respond(plies, k, top_share, inertia)
        return stiffness, ExactProfile(k, state, plies.r), closed_form()
    warping, diagnostics = model._warping(plies, k)
    stiffness, amplitudes = _plate_response(plies, model, k, warping)
    if isinstance(model, IteWF):
        stiffness = _stationary_stiffness(plies, k, warping.slopes)
    if prestress is None:
        return stiffness, PlateProfile(k, warping, amplitudes, (top_share - 1) * stiffness), diagnostics
    # The transverse force of the prestress acts all through the thickness. sigma_zz has half on each face.
    stiffening = prestress_stiffness(prestress, k)
    bottom_stress = (top_share - 1) * (stiffness + stiffening) + stiffening / 2
    return stiffness + stiffening, PlateProfile(k, warping, amplitudes, bottom_stress), diagnostics


@stage
def bend(
    setup: Setup, load: Load, top_share: Float[Array, ""] | float, prestress: EdgeLoad | None
) -> Equilibrium:
    """Return the static solution as a double-sine series. `top_share` of `load` acts on the top face."""
    plies, plate, model, solver = plies_of(setup.stack), setup.plate, setup.model, setup.solver
    assert isinstance(solver, Navier)
    harmonics, pressures, is_in_upper_half = load_series(load, plate, solver)
    stiffness, profiles, diagnostics = _map_harmonics(
        lambda harmonic: static_response(plies, model, wave_vectors(plate, harmonic), top_share, prestress),
        harmonics,
    )
    effective_stiffness = stiffness.mean(1, keepdims=True) * np.ones(2) if solver.constrained else stiffness
    effective_stiffness *= nan_unless(jnp.all(effective_stiffness > 0) | (prestress is None))
    surface = SineSurface(jnp.asarray(harmonics), pressures[:, None] / effective_stiffness)
    first_pressure, second_pressure = stiffness[0] * surface.amplitudes[0]

    magnitudes = lax.stop_gradient(jnp.abs(surface.amplitudes).sum(1))
    shares = magnitudes / jnp.where(magnitudes.sum() == 0, 1.0, magnitudes.sum())
    steps, residual, grid_error = diagnostics
    faces = None
    if isinstance(profiles, ExactProfile):
        face_ratios = jax.vmap(lambda profile: profile.faces(plies))(profiles)
        faces = tuple(
            surface._replace(amplitudes=surface.amplitudes * ratio)
            for ratio in jnp.unstack(face_ratios, axis=-1)
        )
    return Equilibrium(
        surface,
        SineStresses(surface, SineProfile(profiles)),
        Diagnostics(steps.max(), residual.max(), (shares * grid_error).sum()),
        grid_allowance=(shares * is_in_upper_half).sum() / 10,
        harmonics=surface.harmonics[:1],
        multiplier=(first_pressure - second_pressure) / 2 if solver.constrained else jnp.zeros(()),
        faces=faces,
    )


@partial(stage, static=("harmonics", "modes"))
def vibrate(setup: Setup, prestress: EdgeLoad | None, harmonics: Harmonics, modes: int | None) -> Spectrum:
    """Return the lowest `modes` among `harmonics`, or the lowest of each in turn if `modes` is None."""
    plies, model, tied = plies_of(setup.stack), setup.model, _is_tied(setup)

    def pencil(k: Array) -> resonance.Pencil:
        return resonance.Pencil(
            plies, k, prestress_inertia(plies, model, prestress, k), Inertia(plies.rho[None], plies.rho[None])
        )

    def mode(k: Array) -> _Mode:
        warping, diagnostics = model._warping(plies, k)
        stiffening = jnp.zeros(()) if prestress is None else prestress_stiffness(prestress, k)
        inverse, share = waves.lowest_vibration(model._integrals(plies, warping), k, stiffening, tied)
        return (
            (inverse, jnp.ones(2), share, diagnostics) if tied else _softer_wave(inverse, share, diagnostics)
        )

    spectrum = _spectrum(setup, harmonics, modes, mode, pencil, is_stressed=prestress is not None)
    # Without prestress the default search misses no mode, so one at its edge needs no warning.
    is_complete = modes is None or (prestress is None and setup.solver.terms is None)
    return spectrum._replace(at_search_edge=False) if is_complete else spectrum


@partial(stage, static=("harmonics", "modes"))
def buckle(setup: Setup, load: EdgeLoad, harmonics: Harmonics, modes: int) -> Spectrum:
    """Return the lowest `modes` buckling modes among `harmonics`. The restraint acts too, unscaled."""
    plies = plies_of(setup.stack)

    def pencil(k: Array) -> resonance.Pencil:
        fixed = prestress_inertia(plies, setup.model, setup.restraint, k)
        return resonance.Pencil(plies, k, fixed, _softening(plies, setup.model, load, k))

    def mode(k: Array) -> _Mode:
        stiffness, _, diagnostics = static_response(plies, setup.model, k, 0.5, setup.restraint)
        if setup.restraint is not None:
            stiffness *= nan_unless(jnp.all(stiffness > 0) | (_is_tied(setup) & (stiffness.sum() > 0)))
        if _is_tied(setup):
            return -prestress_stiffness(load, k) / stiffness.mean(), jnp.ones(2), jnp.ones(()), diagnostics
        return _softer_wave(-prestress_stiffness(load, k) / stiffness, jnp.ones(2), diagnostics)

    return _spectrum(setup, harmonics, modes, mode, pencil, is_stressed=True)


def prestress_stiffness(load: EdgeLoad, k: Float[Array, "2 wave"]) -> Float[Array, ""]:
    """Return Nx kx^2 + Ny ky^2, which `load` adds to the stiffness of each wave. Nxy makes it NaN."""
    return (load.Nx * k[0, 0] ** 2 + load.Ny * k[1, 0] ** 2) * nan_unless(load.Nxy == 0)


def _softening(plies: PlyTensors, model: Model, load: EdgeLoad, k: Float[Array, "2 wave"]) -> Inertia:
    """Return the prestress as an inertia: -k' sigma k in each ply of a flat plate.

    It acts on w, and on u and v too except in the plane-stress limit.
    """
    assert isinstance(model, Exact)
    strain = jnp.tensordot(
        jnp.array([load.Nx, load.Ny, 0.0]) * nan_unless(load.Nxy == 0), flat_strains(plies), 1
    )
    softening = -jnp.einsum("ijklp,kl,iw,jw->wp", plies.Q, strain, k, k)
    return Inertia(model.solidity * softening, softening)


def prestress_inertia(
    plies: PlyTensors, model: Model, load: EdgeLoad | None, k: Float[Array, "2 wave"]
) -> Inertia:
    """Return the inertia that stands for the prestress of `load`, or zero without a load."""
    return Inertia(*jnp.zeros((2, 1, 1))) if load is None else _softening(plies, model, load, k)


def _softer_wave(
    inverses: Float[Array, "wave"], transverse_shares: Float[Array, "wave"], diagnostics: Diagnostics
) -> _Mode:
    """Return the mode of the wave with the larger inverse eigenvalue. Equal waves take equal parts."""
    inverses = share_ties(inverses)
    is_softest = inverses == inverses.max()
    weights = is_softest / is_softest.sum()
    return (weights * inverses).sum(), 2 * weights, (weights * transverse_shares).sum(), diagnostics


def _spectrum(
    setup: Setup,
    harmonics: Harmonics,
    modes: int | None,
    plate_mode: Callable[[Array], _Mode],
    make_pencil: Callable[[Array], resonance.Pencil],
    is_stressed: bool,
) -> Spectrum:
    """Return the lowest `modes`, or the lowest of each harmonic if `modes` is None.

    A search without derivatives selects harmonics, which are then solved with derivatives. `plate_mode`
    serves the plate models and `make_pencil` the exact ones. Both take the wave vectors.
    """
    model, candidates, on_edge = setup.model, jnp.asarray(harmonics), jnp.asarray(on_search_edge(harmonics))
    # One extra mode shows whether the last eigenvalue is repeated.
    count = len(harmonics) if modes is None else min(modes + 1, len(harmonics))
    chosen, estimates = jnp.arange(len(harmonics)), jnp.zeros(1)

    def solve(harmonic: Array) -> _Mode:
        return plate_mode(wave_vectors(setup.plate, harmonic))

    if isinstance(model, Exact):

        def pencil(harmonic: Array) -> resonance.Pencil:
            unscaled = make_pencil(wave_vectors(setup.plate, harmonic))
            return unscaled._replace(plies=model._plies(unscaled.plies))

        def search(harmonic: Array) -> tuple[resonance.Root, Array]:
            fixed = lax.stop_gradient(pencil(harmonic))
            root = resonance.lowest_root(fixed, _is_tied(setup))
            return root, jnp.where((fixed.growing.transverse * fixed.plies.t).sum() <= 0, 0.0, 1 / root.value)

        def with_derivatives(harmonic: Array, root: resonance.Root) -> _Mode:
            inverse = 1 / resonance.with_derivatives(pencil(harmonic), root)
            return inverse, root.waves, root.deflects.astype(float), closed_form()

        if is_stressed and modes is not None and setup.solver.terms is None:
            thickness = setup.stack.thicknesses.sum()
            candidates, roots, estimates, on_edge = search_with_short_waves(
                search, harmonics, setup.plate, thickness
            )
        else:
            roots, estimates = _map_harmonics(search, candidates)
        chosen = chosen if modes is None else jnp.argsort(-estimates)[:count]
        solutions = _map_harmonics(
            with_derivatives, candidates[chosen], jax.tree.map(lambda leaf: leaf[chosen], roots)
        )
        solutions = (jnp.where(estimates[chosen] == 0, 0.0, solutions[0]), *solutions[1:])
    else:
        if len(harmonics) > 4 * count:
            estimates = lax.stop_gradient(jax.vmap(solve)(candidates)[0])
            chosen = lax.top_k(estimates, count)[1]
        solutions = _map_harmonics(solve, candidates[chosen])

    inverses, wave_amplitudes, transverse_shares, (steps, residual, grid_error) = solutions
    # A harmonic that failed might have been the lowest.
    inverses = inverses * nan_unless(~jnp.isnan(estimates.sum() + inverses.sum()))
    order: Array | slice = slice(None)
    if modes is not None and len(inverses) > 1:
        inverses, order = share_ties(inverses), jnp.argsort(-inverses)[:modes]
    lowest = candidates[chosen[order]]
    return Spectrum(
        inverses[order],
        SineSurface(lowest[:, None], wave_amplitudes[order][:, None]),
        transverse_shares[order],
        Diagnostics(steps.max(), residual.max(), grid_error[order].max()),
        harmonics=lowest,
        at_search_edge=on_edge[chosen[order]].any(),
    )
