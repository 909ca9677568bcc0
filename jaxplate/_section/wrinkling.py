"""Short waves in a sandwich: face wrinkling and shear crimping, from a single wave in any direction.

Each soft layer is the exact 3D solution. Each face is a plate that bends, stretches and shears, and carries
its in-plane force on its slope. Arrays end in an axis of waves.
"""

from functools import cache, partial
from itertools import groupby
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._core import loops, small
from jaxplate._core.plate import Sides
from jaxplate._core.small import matmul, matvec, transpose
from jaxplate._core.staging.stage import stage
from jaxplate._section.elasticity import join, medium_of
from jaxplate._section.layer import Layer, layer
from jaxplate._section.plies import PlyData, PlyTensors, plies_of, wave_stiffness

# Waves that fit this often across a plate no longer feel its edges. Longer ones are the plate solver's.
_SHORT_FROM_HALF_WAVES = 8
_SQUARINGS = 12  # leave a relative error below 1e-4, however close two modes are
_GRID = 13  # wavelengths, and directions, in each round of a search
_TABLE_DIRECTIONS = 12
_ROUNDING = 1e-9
_BUCKLED = 1e30  # the effort of a wave that has buckled before any load is on it
DIRECTIONS = np.arange(36) * np.pi / 36  # steps of 5 degrees miss a peak by under 0.4 %


class Faces(NamedTuple):
    """Which plies make up each face, and which soft plies lie against it. Both are (faces, plies)."""

    plies: np.ndarray
    beside: np.ndarray


@cache
def faces_of(is_soft: tuple[bool, ...]) -> Faces:
    runs = [(soft, list(run)) for soft, run in groupby(range(len(is_soft)), is_soft.__getitem__)]
    places = [at for at, (soft, _) in enumerate(runs) if not soft]
    own, beside = np.zeros((2, len(places), len(is_soft)))
    for face, at in enumerate(places):
        own[face, runs[at][1]] = 1
        for _, run in runs[max(at - 1, 0) : at] + runs[at + 1 : at + 2]:
            beside[face, run] = 1
    return Faces(own, beside)


def _face_layers(plies: PlyTensors, members: np.ndarray, k: Array) -> Layer:
    """Each face as a `Layer`, with its rotation condensed out. Arrays end in (waves, faces)."""
    weights = members * plies.t
    t = weights.sum(1)
    above_bottom = plies.z - ((weights @ plies.z) / t - t / 2)[:, None]
    powers = np.ones(len(plies.t)), above_bottom, above_bottom**2 + plies.t**2 / 12
    A, B, D = (wave_stiffness(plies.Q @ (weights * power).T, k) for power in powers)
    k = k[..., None] * np.ones(len(members))
    compliance = small.inverse(D + 5 / 6 * (plies.C @ weights.T)[:, :, None])
    Bk, Dk = matvec(B, k), matvec(D, k)
    moments = small.block([[B, Dk[:, None]]])
    shear = matmul(compliance, moments)
    held = small.block([[A, Bk[:, None]], [Bk[None], (k * Dk).sum(0)[None, None]]])
    turned = jnp.pad(k[:, None], ((0, 0), (2, 0), (0, 0), (0, 0))) - shear
    F = small.identity(3, held) + jnp.pad(t * turned, ((0, 1), (0, 0), (0, 0), (0, 0)))
    G = jnp.pad(t**2 * compliance, ((0, 1), (0, 1), (0, 0), (0, 0)))
    return Layer(F, G, held - matmul(transpose(moments), shear), None)


def _flexibility(plies: PlyTensors, is_soft: tuple[bool, ...], k: Array) -> Array:
    """The deflection of each face under a unit pressure on each, shape (faces, faces, waves)."""
    members, soft = faces_of(is_soft).plies, np.flatnonzero(is_soft)
    cores = jax.tree.map(lambda array: array[..., soft], plies)
    order = np.argsort(np.concatenate([members.argmax(1), soft]))
    parts = _face_layers(plies, members, k), layer(medium_of(cores, k, None), cores.t)
    chain = join(jax.tree.map(lambda *own: jnp.concatenate(own, axis=-1)[..., order], *parts))
    bottoms = np.argsort(order)[: len(members)]
    pressures = (
        np.eye(len(order) + 1)[bottoms][:, :, None, None] * np.eye(3)[2][:, None] * np.ones(k.shape[1])
    )

    def deflections(forces: Array) -> Array:
        load, passed = chain.descend(forces)
        return chain.ascend(matvec(small.inverse(chain.bottom), load), passed)[0][bottoms, 2]

    return jax.vmap(deflections)(pressures)


def _largest_eigenvalue(flexibility: Array, pushes: Array) -> Array:
    """Of flexibility times diag(pushes), which is one over the buckling factor."""
    matrix = flexibility * pushes
    fixed = lax.stop_gradient(matrix)
    # Shifted, so that faces in tension give no eigenvalue below zero.
    unit = small.identity(len(matrix), matrix)
    power = fixed + (small.trace(jnp.maximum(-fixed, 0.0)) + np.finfo(float).tiny ** 0.25) * unit

    def square(power: Array, _: None) -> tuple[Array, None]:
        power /= small.trace(power)
        return matmul(power, power), None

    projector = loops.scan(square, power, length=_SQUARINGS)[0]
    return (transpose(projector) * matrix).sum((0, 1)) / small.trace(projector)


def _wave_vectors(log_size: Array, direction: Array) -> Array:
    log_size, direction = (own.ravel() for own in jnp.broadcast_arrays(log_size, direction))
    return jnp.exp(log_size) * jnp.stack([jnp.cos(direction), jnp.sin(direction)])


def _log_range(plies: PlyTensors, is_soft: tuple[bool, ...]) -> Array:
    """From half-waves far longer than the plate is thick to ones as short as the thinnest face."""
    return jnp.log(jnp.stack([0.2 / plies.h, 2 / (faces_of(is_soft).plies @ plies.t).min()]))


def face_shares(plies: PlyTensors, is_soft: tuple[bool, ...], k_squared: Array) -> Array:
    """Return the share of each ply's force that each face carries, shape (faces, waves, plies).

    A core's own force counts as far as the wave reaches into it.
    """
    faces = faces_of(is_soft)
    depths = jnp.sqrt(k_squared[:, None] * small.trace(plies.C) / 2 * jnp.abs(plies.s)) * plies.t
    of_cores = faces.beside / np.maximum(faces.beside.sum(0), 1)
    return faces.plies[:, None] + of_cores[:, None] / (1 + depths)


class _Loaded(NamedTuple):
    plies: PlyTensors
    growing: Array
    fixed: Array | None


def _beside_fixed_pushes(flexibility: Array, pushes: Array) -> Array:
    """Return (F^-1 - diag(pushes))^-1, by one update of rank one for each face."""
    for face, push in enumerate(pushes):
        column = flexibility[:, face]
        flexibility = flexibility + column[:, None] * column * push / (1 - push * column[face])
    return flexibility


def _efforts(is_soft: tuple[bool, ...], loaded: _Loaded, k: Array) -> Array:
    """Return one over the buckling factor of each wave in an endless plate."""
    plies, growing, fixed = loaded
    shares, flexibility = face_shares(plies, is_soft, (k * k).sum(0)), _flexibility(plies, is_soft, k)

    def pushes(forces: Array) -> Array:
        return -jnp.einsum("ijp,iw,jw,fwp->fw", forces, k, k, shares)

    if fixed is None:
        return _largest_eigenvalue(flexibility, pushes(growing))
    # The fixed forces may well buckle a wave that is longer than the plate.
    holds = lax.stop_gradient(_largest_eigenvalue(flexibility, pushes(fixed))) < 1
    softened = _beside_fixed_pushes(flexibility, pushes(fixed) * holds)
    return jnp.where(holds, _largest_eigenvalue(softened, pushes(growing)), _BUCKLED)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _at_the_peak(is_soft: tuple[bool, ...], loaded: _Loaded, k: Array, found: Array) -> Array:
    """The search has `found` the value at `k`. Only derivatives need that wave solved again."""
    return found


@_at_the_peak.defjvp
def _solved_again(is_soft: tuple[bool, ...], primals: Any, tangents: Any) -> tuple[Array, Array]:
    return jax.jvp(lambda *own: _efforts(is_soft, *own)[0], primals[:2], tangents[:2])


@partial(stage, static=("is_soft", "rounds"))
def short_wave_effort(
    stack: PlyData,
    is_soft: tuple[bool, ...],
    growing: Array,
    fixed: Array | None,
    sides: Sides,
    is_held: Array,
    rounds: int,
) -> Array:
    """Return one over the least factor on the `growing` ply forces at which short waves buckle, or zero.

    Forces are tensors of shape (2, 2, plies), and the `fixed` ones must not buckle short waves on their own.
    The search zooms in `rounds` times. A wave must fit between each pair of edges that `is_held`.
    """
    given = _Loaded(plies_of(stack), growing, fixed)
    longest_that_fits = lax.stop_gradient(((np.pi * is_held / jnp.stack(sides)) ** 2).sum())
    frozen = lax.stop_gradient(given)
    short = jnp.log(_SHORT_FROM_HALF_WAVES * np.pi / jnp.minimum(*sides))
    edge, (longest, shortest) = lax.stop_gradient(short), _log_range(frozen.plies, is_soft)
    first = jnp.sort(
        jnp.append(
            jnp.linspace(jnp.minimum(longest, edge - 1), jnp.maximum(shortest, edge + 1), _GRID - 1), edge
        )
    )

    def zoom(
        grid: tuple[Array, Array, Array], _: None
    ) -> tuple[tuple[Array, Array, Array], tuple[Array, Array, Array]]:
        sizes, directions, floor = grid
        efforts = _efforts(is_soft, frozen, _wave_vectors(sizes[:, None], directions)).reshape(_GRID, _GRID)
        # Longer waves count too once the load has passed a peak over the wavelength: those are wrinkles.
        # They must fit in the plate, and be compressed by more than rounding.
        fits = jnp.exp(2 * sizes) > longest_that_fits
        is_pushed = efforts > _ROUNDING * jnp.abs(efforts[-1]).max()
        is_wrinkle = (efforts > lax.cummin(efforts, axis=0)) & fits[:, None] & is_pushed
        allowed = is_wrinkle | (sizes >= floor)[:, None]
        row, column = jnp.divmod(jnp.argmax(jnp.where(allowed, efforts, -jnp.inf)), _GRID)
        below, above = sizes[jnp.maximum(row - 1, 0)], sizes[jnp.minimum(row + 1, _GRID - 1)]
        floor = jnp.where(is_wrinkle[row, column], jnp.minimum(below, floor), floor)
        around = directions[column] + (directions[1] - directions[0]) * np.linspace(-1, 1, _GRID)
        return (jnp.linspace(jnp.maximum(below, floor), above, _GRID), around, floor), (
            sizes[row],
            directions[column],
            efforts[row, column],
        )

    start = first, jnp.linspace(0, np.pi, _GRID), edge
    size, direction, peak = (own[-1] for own in loops.scan(zoom, start, length=rounds)[1])
    return jnp.maximum(_at_the_peak(is_soft, given, _wave_vectors(size + short - edge, direction), peak), 0.0)


@partial(stage, static=("is_soft",))
def wrinkling_compliance(stack: PlyData, is_soft: tuple[bool, ...]) -> Array:
    """One over the force that wrinkles each face along each of DIRECTIONS, as the others pull against it."""
    count = len(faces_of(is_soft).plies)
    pushes = (np.eye(count) * count - 1) / (count - 1)
    directions = jnp.arange(_TABLE_DIRECTIONS) * np.pi / _TABLE_DIRECTIONS

    def efforts(plies: PlyTensors, sizes: Array) -> Array:
        """Return them for the logarithms of wave numbers, both of shape (pushed face, direction, waves)."""
        k = _wave_vectors(sizes, directions[:, None])
        on_each_wave = jnp.repeat(pushes, sizes[0].size, axis=1) * (k * k).sum(0)
        return _largest_eigenvalue(_flexibility(plies, is_soft, k), on_each_wave).reshape(sizes.shape)

    plies = plies_of(stack)
    frozen = lax.stop_gradient(plies)

    def zoom(around: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        """Derivatives hold the wave as it is, and so are right only at the very peak."""
        middle, step = around
        table = jnp.log(efforts(frozen, middle + step * (np.arange(_GRID) - _GRID // 2)))
        best = jnp.clip(jnp.argmax(table, axis=-1, keepdims=True), 1, _GRID - 2)
        before, at, after = (jnp.take_along_axis(table, best + shift, -1) for shift in (-1, 0, 1))
        offset = jnp.clip((after - before) / (2 * jnp.maximum(2 * at - before - after, 1e-12)), -1, 1)
        return (middle + step * (best - _GRID // 2 + offset), step / (_GRID - 1)), None

    longest, shortest = _log_range(frozen, is_soft)
    start = (
        jnp.full((count, _TABLE_DIRECTIONS, 1), (longest + shortest) / 2),
        (shortest - longest) / (_GRID - 1),
    )
    peaks = efforts(plies, loops.scan(zoom, start, length=2)[0][0])[..., 0]
    finer = np.fft.irfft(np.fft.rfft(np.eye(_TABLE_DIRECTIONS)) * _half_at_nyquist(), len(DIRECTIONS))
    return jnp.exp(jnp.log(peaks) @ finer * len(DIRECTIONS) / _TABLE_DIRECTIONS)


def _half_at_nyquist() -> np.ndarray:
    """The highest frequency of an even number of samples stands for two, once there are more."""
    return np.append(np.ones(_TABLE_DIRECTIONS // 2), 0.5)
