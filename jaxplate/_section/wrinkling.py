"""Short waves in a sandwich: face wrinkling and shear crimping, from a single wave in any direction.

Each soft layer is the exact 3D solution. Each face is a plate that bends, stretches and shears, and carries
its in-plane force on its slope. An effort is one over a buckling factor. The compression of a face with the
force tensor N, in a wave k, is -k.N.k.
"""

from functools import cache, partial
from itertools import groupby
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from jaxplate._core import loops, small
from jaxplate._core.derivatives import first_order_only
from jaxplate._core.plate import Sides
from jaxplate._core.small import matmul, matvec, transpose
from jaxplate._core.staging.stage import stage
from jaxplate._section.elasticity import join_layers, medium_of
from jaxplate._section.layer import Layer, solve_layer
from jaxplate._section.plies import PlyData, PlyTensors, plies_of, wave_stiffness

# A wave with this many half-waves across a plate hardly feels its edges. The plate solver finds longer ones.
_LEAST_HALF_WAVES = 8
_SQUARINGS = 12  # these leave a relative error below 1e-4, however close two modes are
_GRID = 13  # wavelengths, and directions, in each round of a search
_TABLE_DIRECTIONS = 12  # those that are solved, and then interpolated to `DIRECTIONS`
_ROUNDING = 1e-9  # as a share of the largest effort among the shortest waves
_BUCKLED_EFFORT = 1e30  # the effort of a wave that has buckled before any load is on it
DIRECTIONS = np.arange(36) * np.pi / 36  # steps of 5 degrees miss a peak by under 0.4 %


class Faces(NamedTuple):
    """The faces of a sandwich, as tables of ones and zeros."""

    plies: Float[np.ndarray, "face ply"]  # the plies that make up each face
    beside: Float[np.ndarray, "face ply"]  # the soft plies that lie against it


@cache
def faces_of(is_soft: tuple[bool, ...]) -> Faces:
    """Return the faces, each of which is a run of plies that are not soft."""
    runs = [(soft, list(run)) for soft, run in groupby(range(len(is_soft)), is_soft.__getitem__)]
    stiff_runs = [index for index, (soft, _) in enumerate(runs) if not soft]
    members, beside = np.zeros((2, len(stiff_runs), len(is_soft)))
    for face, index in enumerate(stiff_runs):
        members[face, runs[index][1]] = 1
        for _, run in runs[max(index - 1, 0) : index] + runs[index + 1 : index + 2]:
            beside[face, run] = 1
    return Faces(members, beside)


def _face_layers(
    plies: PlyTensors, members: Float[np.ndarray, "face ply"], k: Float[Array, "2 wave"]
) -> Layer:
    """Return each face as a `Layer`, with its rotation condensed out. Its matrices end in (wave, face)."""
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
    unsheared = small.block([[A, Bk[:, None]], [Bk[None], (k * Dk).sum(0)[None, None]]])
    rotation = jnp.pad(k[:, None], ((0, 0), (2, 0), (0, 0), (0, 0))) - shear
    F = small.identity(3, unsheared) + jnp.pad(t * rotation, ((0, 1), (0, 0), (0, 0), (0, 0)))
    G = jnp.pad(t**2 * compliance, ((0, 1), (0, 1), (0, 0), (0, 0)))
    return Layer(F, G, unsheared - matmul(transpose(moments), shear), None)


def _flexibility(
    plies: PlyTensors, is_soft: tuple[bool, ...], k: Float[Array, "2 wave"]
) -> Float[Array, "face face wave"]:
    """Return the deflection of each face under a unit pressure on each."""
    members, soft = faces_of(is_soft).plies, np.flatnonzero(is_soft)
    cores = jax.tree.map(lambda array: array[..., soft], plies)
    order = np.argsort(np.concatenate([members.argmax(1), soft]))
    parts = _face_layers(plies, members, k), solve_layer(medium_of(cores, k, None), cores.t)
    chain = join_layers(jax.tree.map(lambda *arrays: jnp.concatenate(arrays, axis=-1)[..., order], *parts))
    bottoms = np.argsort(order)[: len(members)]
    pressures = (
        np.eye(len(order) + 1)[bottoms][:, :, None, None] * np.eye(3)[2][:, None] * np.ones(k.shape[1])
    )

    def deflections(forces: Array) -> Array:
        load, held_traction = chain.descend(forces)
        return chain.ascend(matvec(small.inverse(chain.bottom_stiffness), load), held_traction)[0][bottoms, 2]

    return jax.vmap(deflections)(pressures)


def _largest_eigenvalue(
    flexibility: Float[Array, "face face wave"], compression: Float[Array, "face wave"]
) -> Float[Array, "wave"]:
    """Return the effort, the largest eigenvalue of flexibility diag(compression), by repeated squaring."""
    matrix = flexibility * compression
    frozen = lax.stop_gradient(matrix)
    # Shifted, so that faces in tension give no eigenvalue below zero.
    identity = small.identity(len(matrix), matrix)
    power = frozen + (small.trace(jnp.maximum(-frozen, 0.0)) + np.finfo(float).tiny ** 0.25) * identity

    def square(power: Array, _: None) -> tuple[Array, None]:
        power /= small.trace(power)
        return matmul(power, power), None

    projector = loops.scan(square, power, length=_SQUARINGS)[0]
    return (transpose(projector) * matrix).sum((0, 1)) / small.trace(projector)


def _wave_vectors(log_k: Float[Array, "..."], direction: Float[Array, "..."]) -> Float[Array, "2 wave"]:
    log_k, direction = (array.ravel() for array in jnp.broadcast_arrays(log_k, direction))
    return jnp.exp(log_k) * jnp.stack([jnp.cos(direction), jnp.sin(direction)])


def _log_k_range(plies: PlyTensors, is_soft: tuple[bool, ...]) -> Float[Array, "2"]:
    """Return the least and the greatest log k to search.

    They run from half-waves far longer than the plate is thick to ones about as short as the thinnest face.
    """
    return jnp.log(jnp.stack([0.2 / plies.h, 2 / (faces_of(is_soft).plies @ plies.t).min()]))


def face_shares(
    plies: PlyTensors, is_soft: tuple[bool, ...], k_squared: Float[Array, "wave"]
) -> Float[Array, "face wave ply"]:
    """Return the share of each ply's force that each face carries.

    A core's own force counts as far as the wave reaches into it.
    """
    faces = faces_of(is_soft)
    depths = jnp.sqrt(k_squared[:, None] * small.trace(plies.C) / 2 * jnp.abs(plies.s)) * plies.t
    of_cores = faces.beside / np.maximum(faces.beside.sum(0), 1)
    return faces.plies[:, None] + of_cores[:, None] / (1 + depths)


class _LoadedPlies(NamedTuple):
    plies: PlyTensors
    growing: Float[Array, "2 2 ply"]  # the ply forces that the buckling factor multiplies
    fixed: Float[Array, "2 2 ply"] | None


def _softened_flexibility(
    flexibility: Float[Array, "face face wave"], compression: Float[Array, "face wave"]
) -> Float[Array, "face face wave"]:
    """Return (flexibility^-1 - diag(compression))^-1, by one update of rank one for each face."""
    for face, force in enumerate(compression):
        column = flexibility[:, face]
        flexibility = flexibility + column[:, None] * column * force / (1 - force * column[face])
    return flexibility


def _efforts(
    is_soft: tuple[bool, ...], loaded: _LoadedPlies, k: Float[Array, "2 wave"]
) -> Float[Array, "wave"]:
    """Return one over the buckling factor of each wave in an endless plate."""
    plies, growing, fixed = loaded
    shares, flexibility = face_shares(plies, is_soft, (k * k).sum(0)), _flexibility(plies, is_soft, k)

    def compression(forces: Float[Array, "2 2 ply"]) -> Float[Array, "face wave"]:
        return -jnp.einsum("ijp,iw,jw,fwp->fw", forces, k, k, shares)

    if fixed is None:
        return _largest_eigenvalue(flexibility, compression(growing))
    # The fixed forces may well buckle a wave that is longer than the plate.
    is_stable = lax.stop_gradient(_largest_eigenvalue(flexibility, compression(fixed))) < 1
    softened = _softened_flexibility(flexibility, compression(fixed) * is_stable)
    return jnp.where(is_stable, _largest_eigenvalue(softened, compression(growing)), _BUCKLED_EFFORT)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _peak_effort(
    is_soft: tuple[bool, ...], loaded: _LoadedPlies, k: Float[Array, "2 1"], effort: Float[Array, ""]
) -> Float[Array, ""]:
    """Return the `effort` that the search found at `k`. Only derivatives solve that wave again."""
    return effort


@_peak_effort.defjvp
def _peak_effort_jvp(is_soft: tuple[bool, ...], primals: Any, tangents: Any) -> tuple[Array, Array]:
    return jax.jvp(lambda *arguments: _efforts(is_soft, *arguments)[0], primals[:2], tangents[:2])


@partial(stage, static=("is_soft", "rounds"))
def short_wave_effort(
    stack: PlyData,
    is_soft: tuple[bool, ...],
    growing: Float[Array, "2 2 ply"],
    fixed: Float[Array, "2 2 ply"] | None,
    sides: Sides,
    is_held: Float[Array, "2"],
    rounds: int,
) -> Float[Array, ""]:
    """Return one over the least factor on the `growing` ply forces at which short waves buckle, or zero.

    The `fixed` forces must not buckle short waves on their own. The search zooms in `rounds` times. A wave
    must fit between each pair of edges that `is_held`.
    """
    loaded = _LoadedPlies(plies_of(stack), growing, fixed)
    least_k_squared = lax.stop_gradient(((np.pi * is_held / jnp.stack(sides)) ** 2).sum())
    frozen = lax.stop_gradient(loaded)
    log_short = jnp.log(_LEAST_HALF_WAVES * np.pi / jnp.minimum(*sides))
    threshold, (longest, shortest) = lax.stop_gradient(log_short), _log_k_range(frozen.plies, is_soft)
    first_grid = jnp.sort(
        jnp.append(
            jnp.linspace(
                jnp.minimum(longest, threshold - 1), jnp.maximum(shortest, threshold + 1), _GRID - 1
            ),
            threshold,
        )
    )

    def zoom(
        grid: tuple[Array, Array, Array], _: None
    ) -> tuple[tuple[Array, Array, Array], tuple[Array, Array, Array]]:
        log_ks, directions, floor = grid
        efforts = _efforts(is_soft, frozen, _wave_vectors(log_ks[:, None], directions)).reshape(_GRID, _GRID)
        # Longer waves count too if a still longer one takes more load to buckle: those are wrinkles.
        # They must fit in the plate, and be compressed by more than rounding.
        fits = jnp.exp(2 * log_ks) > least_k_squared
        is_compressed = efforts > _ROUNDING * jnp.abs(efforts[-1]).max()
        is_wrinkle = (efforts > lax.cummin(efforts, axis=0)) & fits[:, None] & is_compressed
        allowed = is_wrinkle | (log_ks >= floor)[:, None]
        row, column = jnp.divmod(jnp.argmax(jnp.where(allowed, efforts, -jnp.inf)), _GRID)
        below, above = log_ks[jnp.maximum(row - 1, 0)], log_ks[jnp.minimum(row + 1, _GRID - 1)]
        floor = jnp.where(is_wrinkle[row, column], jnp.minimum(below, floor), floor)
        nearby = directions[column] + (directions[1] - directions[0]) * np.linspace(-1, 1, _GRID)
        return (jnp.linspace(jnp.maximum(below, floor), above, _GRID), nearby, floor), (
            log_ks[row],
            directions[column],
            efforts[row, column],
        )

    start = first_grid, jnp.linspace(0, np.pi, _GRID), threshold
    log_k, direction, peak = (history[-1] for history in loops.scan(zoom, start, length=rounds)[1])
    effort = _peak_effort(is_soft, loaded, _wave_vectors(log_k + log_short - threshold, direction), peak)
    return jnp.maximum(first_order_only(effort, "wrinkling"), 0.0)


@partial(stage, static=("is_soft",))
def wrinkling_compliance(stack: PlyData, is_soft: tuple[bool, ...]) -> Float[Array, "face direction"]:
    """Return one over the force that wrinkles each face along each of `DIRECTIONS`.

    The other faces share an equal and opposite force.
    """
    face_count = len(faces_of(is_soft).plies)
    compression = (np.eye(face_count) * face_count - 1) / (face_count - 1)
    directions = jnp.arange(_TABLE_DIRECTIONS) * np.pi / _TABLE_DIRECTIONS

    def efforts(
        plies: PlyTensors, log_ks: Float[Array, "face direction wave"]
    ) -> Float[Array, "face direction wave"]:
        """Return the efforts with each face compressed in turn."""
        k = _wave_vectors(log_ks, directions[:, None])
        on_each_wave = jnp.repeat(compression, log_ks[0].size, axis=1) * (k * k).sum(0)
        return _largest_eigenvalue(_flexibility(plies, is_soft, k), on_each_wave).reshape(log_ks.shape)

    plies = plies_of(stack)
    frozen = lax.stop_gradient(plies)

    def zoom(bracket: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        """Move to the peak of a parabola. Derivatives hold the wave fixed, so are right only at the peak."""
        middle, step = bracket
        table = jnp.log(efforts(frozen, middle + step * (np.arange(_GRID) - _GRID // 2)))
        best = jnp.clip(jnp.argmax(table, axis=-1, keepdims=True), 1, _GRID - 2)
        before, centre, after = (jnp.take_along_axis(table, best + shift, -1) for shift in (-1, 0, 1))
        offset = jnp.clip((after - before) / (2 * jnp.maximum(2 * centre - before - after, 1e-12)), -1, 1)
        return (middle + step * (best - _GRID // 2 + offset), step / (_GRID - 1)), None

    longest, shortest = _log_k_range(frozen, is_soft)
    start = (
        jnp.full((face_count, _TABLE_DIRECTIONS, 1), (longest + shortest) / 2),
        (shortest - longest) / (_GRID - 1),
    )
    peaks = efforts(plies, loops.scan(zoom, start, length=2)[0][0])[..., 0]
    interpolation = np.fft.irfft(np.fft.rfft(np.eye(_TABLE_DIRECTIONS)) * _nyquist_weights(), len(DIRECTIONS))
    return jnp.exp(
        jnp.log(first_order_only(peaks, "wrinkling")) @ interpolation * len(DIRECTIONS) / _TABLE_DIRECTIONS
    )


def _nyquist_weights() -> Float[np.ndarray, "frequency"]:
    """Return weights that halve the Nyquist term, which a finer Fourier series would count twice."""
    return np.append(np.ones(_TABLE_DIRECTIONS // 2), 0.5)
