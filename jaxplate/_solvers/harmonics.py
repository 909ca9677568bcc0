"""Which harmonics (m, n) the Navier solver sums or searches, and a load's share in each."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int, Num

from jaxplate._core.checks import is_traced
from jaxplate._core.loads import Load, SineLoad, UniformLoad
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._solvers.options import SERIES_TERMS, Navier, as_pair

Harmonics = tuple[tuple[int, int], ...]

# Under in-plane load, the harmonics searched form an L: a square block of low m and n, and an arm along each.
_BLOCK_SIZE = 8
_ARM_LENGTH_STEP = 64  # an arm's length is rounded up to a multiple of this
_EXACT_BLOCK_SIZE = 4
_EXACT_ARM_LENGTH = 12
_MAX_ARM_LENGTH = 4096
_ARM_LENGTH_PER_ASPECT = 6


def _grid(terms: tuple[int, int], step: int = 1) -> set[tuple[int, int]]:
    return {(m, n) for m in range(1, terms[0] + 1, step) for n in range(1, terms[1] + 1, step)}


def wave_vectors(plate: Plate, harmonic: Num[Real, "2"]) -> Float[Array, "2 2"]:
    """Return the two wave vectors of the harmonic (m, n) as the columns (xi, -eta) and (xi, eta).

    Here xi = m pi / a and eta = n pi / b. sin(xi x) sin(eta y) is half the difference of their cos(k.x).
    """
    wavenumbers = np.pi * harmonic / jnp.stack([plate.a, plate.b])
    return wavenumbers[:, None] * np.array([[1.0, 1.0], [-1.0, 1.0]])


def load_series(
    load: Load, plate: Plate, solver: Navier
) -> tuple[Int[np.ndarray, "harmonic 2"], Float[Array, "harmonic"], Bool[Array, "harmonic"]]:
    """Return the load's harmonics, their amplitudes, and which are in a truncated series' upper half."""
    terms = as_pair(solver.terms or SERIES_TERMS)
    sines = [part for part in load._parts() if isinstance(part, SineLoad)]
    others = [part for part in load._parts() if not isinstance(part, SineLoad)]
    wanted = {(sine.m, sine.n) for sine in sines}
    for part in others:
        wanted |= _grid(terms, 2 if isinstance(part, UniformLoad) else 1)
    harmonics = np.array(sorted(wanted))
    m, n = harmonics.T

    amplitudes = jnp.zeros(len(harmonics))
    for sine in sines:
        amplitudes += sine.q * ((m == sine.m) & (n == sine.n))
    share_of_terms = np.maximum(m / terms[0], n / terms[1])
    for part in others:
        x, y, force = part._forces(plate, max(terms) + 16)
        along_x = jnp.sin(np.pi * np.arange(1, terms[0] + 1)[:, None] * x / plate.a)
        along_y = jnp.sin(np.pi * np.arange(1, terms[1] + 1)[:, None] * y / plate.b)
        table = 4 / (plate.a * plate.b) * along_x @ force @ along_y.T
        is_in_series = share_of_terms <= 1
        amplitudes += jnp.where(
            is_in_series, table[np.minimum(m, terms[0]) - 1, np.minimum(n, terms[1]) - 1], 0.0
        )
    return harmonics, amplitudes, jnp.asarray((share_of_terms > 0.5) & bool(others))


def unstressed_candidates(solver: Navier, modes: int) -> Harmonics:
    """Return the candidates for the lowest frequencies. These rise with m and n, so mode j has m n <= j."""
    if solver.terms is not None:
        return tuple(sorted(_grid(as_pair(solver.terms))))
    return tuple((m, n) for m in range(1, modes + 1) for n in range(1, modes // m + 1))


def stressed_candidates(solver: Navier, plate: Plate, modes: int, is_exact: bool) -> Harmonics:
    """Return the candidates under in-plane load: a block of long waves, and short ones along each side.

    The exact models start from fewer, and go on in `short_waves.py`.
    """
    if solver.terms is not None:
        return unstressed_candidates(solver, modes)
    aspect = 1.0 if is_traced(plate) else float(plate.a / plate.b)
    arms = [
        min(_ARM_LENGTH_STEP * math.ceil(_ARM_LENGTH_PER_ASPECT * r / _ARM_LENGTH_STEP), _MAX_ARM_LENGTH)
        for r in (aspect, 1 / aspect)
    ]
    width = math.isqrt(modes)
    block = (_EXACT_BLOCK_SIZE if is_exact else _BLOCK_SIZE) + 2 * (width - 1)
    arms = [_EXACT_ARM_LENGTH] * 2 if is_exact else arms
    candidates = _grid((block, block)) | _grid((arms[0], width)) | _grid((width, arms[1]))
    return tuple(sorted(candidates.union(unstressed_candidates(solver, modes))))


def on_search_edge(harmonics: Harmonics) -> Bool[np.ndarray, "harmonic"]:
    """Return which harmonics would leave the searched set if the larger of m and n grew by one."""
    searched = set(harmonics)
    return np.array(
        [
            (m >= n and (m + 1, n) not in searched) or (n >= m and (m, n + 1) not in searched)
            for m, n in harmonics
        ]
    )
