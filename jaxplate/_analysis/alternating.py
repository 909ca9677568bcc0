"""The stresses of a vibrating plate, as a few static shapes whose efforts add in squares.

A sine at one frequency is two shapes, a quarter of a cycle apart. A random response is the principal shapes
of its covariance. Both are exact for one component of stress, and for one mode, and otherwise on the safe
side.
"""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._analysis import spectra
from jaxplate._analysis.bending import Bending
from jaxplate._analysis.forced import Forced
from jaxplate._analysis.grid import StressState
from jaxplate._analysis.load_case import LoadCase
from jaxplate._analysis.regional_samples import samples_of
from jaxplate._core.derivatives import first_order_only
from jaxplate._core.plain import Real
from jaxplate._core.staging.stage import stage
from jaxplate._section.damping import Losses, with_complex_moduli, with_elastic_moduli
from jaxplate._section.plies import PlyData
from jaxplate._solvers.ritz.bending import equilibrium_of
from jaxplate._solvers.ritz.cross_section import cross_section
from jaxplate._solvers.ritz.forced import Reduced
from jaxplate._solvers.ritz.stacks import stacks_of

JUDGED_PEAKS = 4  # of a sine sweep: those with the most strain energy
_RANDOM_SHAPES = 8  # the energy of the rest is shared among these
_RANK_FLOOR = 1e-10  # of the largest eigenvalue of a covariance, below which the others are rounding


def alternating_state(solution: Forced, sigma: Real, points: int, is_nominal: bool) -> StressState:
    """Return the stresses, shape (frequencies, shapes, 6, x, y, heights, plies), at `sigma` if random."""
    (reduced, basis), response, system = (
        solution.whole_field(),
        solution.response,
        solution.excited.dynamics.system,
    )
    if solution.spectrum is None:
        shapes, hertz = _at_the_peaks(reduced, solution.breaks, solution.survey.resonances)
    else:
        shapes, hertz = _principal_shapes(
            reduced, solution.breaks, solution.spectrum, np.float64(1.0) * sigma
        )
    setup, load = response._setup, solution.excited.load * np.float64(0.0)
    damped, of_shapes = solution.excited.damped, []
    stack = _stack_at(damped.stack, damped.losses, hertz)
    section = cross_section(stack, setup.model, damped.wave_vectors, damped.curvature)
    regions = tuple(replace(own, stack=_stack_at(own.stack, own.losses, hertz)) for own in setup.regions)
    stacks = stacks_of(regions, setup.model, setup.plate._sides, damped.wave_vectors) if regions else None
    for vector in _vectors(basis, first_order_only(shapes, "the stresses of a vibration")):
        field = equilibrium_of(setup, section, system, vector, load, np.float64(0.5))
        bent = Bending(
            response.laminate, setup._replace(stack=stack), response._status, response._diagnostics, None,
            jnp.zeros(()), LoadCase(load), field.surface, field.faces, field.stresses, field.layer,
            _regional=field.regional and field.regional._replace(damped=stacks),
        )  # fmt: skip
        of_shapes.append(samples_of(bent, points, is_nominal))
    states = [
        StressState(
            _grouped([own.stress for own in of_a_region], shapes.shape[:2]),
            None,
            of_a_region[0].grid,
            bent._solidity,
            converged=response.converged,
            stack=of_a_region[0].stack,
        )
        for of_a_region in zip(*of_shapes, strict=True)
    ]
    return states[0]._replace(zones=tuple(states[1:]))


def unjudged_peak(solution: Forced) -> Real:
    """Return the amplitude of a sine sweep's highest peak that is not judged, over that of the highest."""
    if solution.spectrum is not None:
        return np.float64(0.0)
    return _next_peak(solution.survey.reduced, solution.breaks)


def _energy(reduced: Reduced, frequencies: Array) -> Array:
    return spectra.squared(reduced.deflections(frequencies)).sum(-1)


def _peak_energies(reduced: Reduced, breaks: Array) -> Array:
    """Return the strain energy at those of `breaks` where it has a peak, and else zero."""
    energy = jnp.pad(lax.stop_gradient(_energy(reduced, breaks)), 1)
    return energy[1:-1] * ((energy[1:-1] > energy[:-2]) & (energy[1:-1] >= energy[2:]))


@stage
def _next_peak(reduced: Reduced, breaks: Array) -> Array:
    energies = jnp.sort(_peak_energies(reduced._replace(watched=jnp.eye(reduced.watched.shape[1])), breaks))
    return jnp.sqrt(energies[-1 - JUDGED_PEAKS] / energies[-1])


@stage
def _at_the_peaks(reduced: Reduced, breaks: Array, resonances: Array) -> tuple[Array, Array]:
    """Return the shapes, (peaks, 2, size), and the frequency of the highest peak."""
    starts = breaks[jnp.argsort(-_peak_energies(reduced, breaks))[:JUDGED_PEAKS]]
    hertz = jax.vmap(lambda start: spectra.peak_frequency(_energy, reduced, start, resonances, True))(starts)
    amplitudes = reduced.deflections(hertz)
    return jnp.stack([amplitudes.real, amplitudes.imag], axis=1), hertz[0]


@stage
def _principal_shapes(reduced: Reduced, breaks: Array, spectrum: Array, sigma: Array) -> tuple[Array, Array]:
    """Return the shapes, (1, shapes, size), and the geometric mean of the frequencies by their energy."""
    frequencies, weights = spectra.quadrature(reduced.band, breaks)
    amplitudes, weights = (
        reduced.deflections(frequencies),
        weights * spectra.density_at(spectrum, frequencies),
    )
    # Here the square of a length is the strain energy, so the shapes do not depend on the basis.
    root = jnp.linalg.cholesky(reduced.stiffness[len(reduced.stiffness) // 2].real)
    amplitudes = amplitudes @ root
    covariance = ((amplitudes.T * weights) @ amplitudes.conj()).real
    variance, axes = jnp.trace(covariance), _scaled_axes(covariance)
    shapes = jax.scipy.linalg.solve_triangular(root.T, axes * jnp.sqrt(variance / (axes**2).sum()))
    hertz = jnp.exp((weights * spectra.squared(amplitudes).sum(-1)) @ jnp.log(frequencies) / variance)
    return sigma * shapes.T[None], hertz


def _scaled_axes(covariance: Array) -> Array:
    """Return the largest eigenvectors times the roots of their eigenvalues, with first derivatives.

    Those of `eigh` are not finite for the many eigenvalues that are zero.
    """
    values, vectors = (part[..., ::-1] for part in jnp.linalg.eigh(lax.stop_gradient(covariance)))
    floor, kept = _RANK_FLOOR * values[0], values[:_RANDOM_SHAPES]
    diagonal, gaps = np.eye(len(values), len(kept)), kept - values[:, None]
    projected = vectors.T @ covariance @ vectors[:, : len(kept)]
    turns = (projected - lax.stop_gradient(projected)) * gaps / (gaps**2 + floor**2)
    return vectors @ (diagonal + turns) * jnp.sqrt(jnp.maximum(jnp.diagonal(projected), floor))


@stage
def _stack_at(stack: PlyData, losses: Losses, hertz: Array) -> PlyData:
    """Return the plies with the magnitudes of their complex moduli, which give amplitudes of stress."""
    return with_elastic_moduli(with_complex_moduli(stack, losses, hertz))


@stage
def _vectors(basis: Array, shapes: Array) -> list[Array]:
    return list(jnp.einsum("fijv,kv->kfij", basis, shapes.reshape(-1, shapes.shape[-1])))


@partial(stage, static=("counts",))
def _grouped(stresses: list[Array], counts: tuple[int, ...]) -> Array:
    return jnp.stack(stresses).reshape(*counts, *stresses[0].shape)
