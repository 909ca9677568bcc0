"""Wrinkling of the faces of a sandwich at a free edge, where the core supports them from one side only.

The plate is taken as half-infinite. Displacements are a wave along the edge, times Laguerre functions that
decay from it, times shapes through the thickness. Faces are first-order plates and soft plies are solids,
as in `wrinkling.py`. Where two free edges meet, the functions decay both ways.
"""

from functools import partial
from itertools import groupby
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import cho_solve, solve_triangular

from jaxplate._core.lanes import one_at_a_time
from jaxplate._core.loads import composite_rule, unit_gauss_rule
from jaxplate._core.staging.stage import stage
from jaxplate._section.plies import PlyData, PlyTensors, plies_of
from jaxplate._section.wrinkling import face_shares, faces_of

_LAGUERRE_TERMS = 8  # twice as many lower the load by under 1 %
_TERMS_AT_A_CORNER = 5  # each way
# A wrinkle fades into the core at these multiples of its wave number.
_DECAY_RATES = np.array([0.5, 1.5, 4.5])
# Over the thickness of a core. Slower exponentials could not be told from the polynomials beside them.
_LEAST_DECAY_RATES = np.array([4.0, 10.0, 25.0])
_CORE_POINTS = 4  # Gauss points in each of ten intervals, which crowd towards the faces of a core
# Wave numbers along the edge, in those of a wrinkle that runs that way. Shorter waves hardly feel the edge.
_ALONG_THE_EDGE = np.array([0.0, 0.35, 0.6, 0.8])


class EdgeStiffness(NamedTuple):
    """What a free edge brings to any load. The first axis of each array runs over the waves along it."""

    flexibility: Array  # (waves, faces * terms, faces * terms) deflection of the faces per unit pressure
    slopes: Array  # (waves, 2, terms, terms) the derivatives along x and y of a Laguerre series
    shares: Array  # (waves, faces, plies) of each ply's force that a face carries


class _Shapes(NamedTuple):
    """At Gauss points through the thickness. Values and slopes along z have the shape (2, shapes, points)."""

    in_plane: Array
    transverse: Array  # the first ones are the deflections of the faces
    weights: Array
    ply: np.ndarray


def _wave_numbers(plies: PlyTensors, is_soft: tuple[bool, ...]) -> Array:
    """Return about the wave number of a wrinkle in each face, along x and y. The shape is (faces, 2)."""
    faces = faces_of(is_soft)
    weights = faces.plies * plies.t
    arms = plies.z - (weights @ plies.z / weights.sum(1))[:, None]
    rigidity = jnp.einsum("aaaap,fp->af", plies.Q, weights * (arms**2 + plies.t**2 / 12))
    depth = faces.beside @ plies.t
    springs = 1 / (faces.beside @ (plies.t * plies.s))
    shear = depth / (jnp.einsum("aap->ap", plies.S) * plies.t @ faces.beside.T)
    on_a_half_space = 0.8 * (jnp.sqrt(springs * depth * shear) / rigidity) ** (1 / 3)
    return (on_a_half_space**4 + 2 * springs / rigidity).T ** 0.25


def _core_shapes(decay: Array) -> tuple[Array, Array, Array]:
    """Return Gauss points from 0 to 1, their weights, and the shapes that vanish on both faces of a core."""
    rates = jnp.hypot(decay * _DECAY_RATES, _LEAST_DECAY_RATES)
    reaches = jnp.append(1.5 / rates[::-1], 5 / rates[0])
    breaks = jnp.concatenate([jnp.zeros(1), -jnp.expm1(-2 * reaches) / 2, jnp.full(1, 0.5)])
    lower, weights = composite_rule(breaks, _CORE_POINTS)
    height = jnp.concatenate([lower, 1 - lower])

    def bubbles(height: Array) -> Array:
        sides = jnp.stack([height, 1 - height])[:, None]
        far = jnp.exp(-rates)[:, None]
        layers = jnp.exp(-rates[:, None] * sides) - 1 + (1 - far) * sides
        parabola = height * (1 - height)
        return jnp.concatenate([jnp.stack([parabola, parabola * (2 * height - 1)]), *layers])

    return height, jnp.tile(weights, 2), jnp.stack(jax.jvp(bubbles, (height,), (jnp.ones_like(height),)))


def _shapes(plies: PlyTensors, is_soft: tuple[bool, ...], wave_number: Array) -> _Shapes:
    """Each face and each soft ply is linear between two nodes, and a soft ply has more shapes inside."""
    runs = [(soft, list(run)) for soft, run in groupby(range(len(is_soft)), is_soft.__getitem__)]
    layers = [part for soft, run in runs for part in ([[ply] for ply in run] if soft else [run])]
    nodes, cores = np.eye(len(layers) + 1), np.eye(sum(is_soft))
    linear, inner, weights, ply = [], [], [], []
    for at, members in enumerate(layers):
        t = plies.t[np.array(members)]
        if is_soft[members[0]]:
            height, share, bubbles = _core_shapes(wave_number * t[0])
            core = cores[sum(is_soft[: members[0]])]
            bubbles = bubbles / jnp.stack([1.0, t[0]])[:, None, None]
            inner.append((bubbles[:, None] * core[:, None, None]).reshape(2, -1, len(height)))
        else:
            points, share = map(jnp.asarray, unit_gauss_rule(2))
            height = ((jnp.cumsum(t)[:, None] - t[:, None] * points) / t.sum()).ravel()
            inner.append(jnp.zeros((2, len(cores) * (2 + 2 * len(_DECAY_RATES)), len(height))))
        rise = (nodes[at + 1] - nodes[at])[:, None]
        linear.append(jnp.stack([nodes[at][:, None] + rise * height, rise * jnp.ones_like(height) / t.sum()]))
        weights.append((t[:, None] * share).ravel())
        ply.append(np.repeat(members, len(share)))
    on_nodes, inside = jnp.concatenate(linear, -1), jnp.concatenate(inner, -1)
    # A face does not stretch through its thickness, so its two nodes deflect as one.
    tied = np.array([nodes[at] + nodes[at + 1] for at, own in enumerate(layers) if not is_soft[own[0]]])
    ties = np.concatenate([tied, nodes[tied.sum(0) == 0]])
    return _Shapes(
        jnp.concatenate([on_nodes, inside], 1),
        jnp.concatenate([ties @ on_nodes, inside], 1),
        jnp.concatenate(weights),
        np.concatenate(ply),
    )


def _section_form(plies: PlyTensors, is_soft: tuple[bool, ...], shapes: _Shapes) -> Array:
    """Return the strain energy on each shape's value and two slopes, shape (shapes, 3, shapes, 3)."""
    Q, C, r, s = (array[..., shapes.ply] for array in (plies.Q, plies.C, plies.r, plies.s))
    soft = np.array(is_soft)[shapes.ply]
    both_ways = jnp.einsum("ij,vap->vijap", np.eye(2), shapes.in_plane).reshape(2, 2, -1, len(soft))
    u, du = jnp.pad(both_ways, ((0, 0), (0, 0), (shapes.transverse.shape[1], 0), (0, 0)))
    w, dw = jnp.pad(shapes.transverse, ((0, 0), (0, both_ways.shape[2]), (0, 0)))
    value, slopes = np.eye(3)[0, :, None], np.eye(3)[1:, None, :, None]
    stretching = u[:, None, :, None] * slopes
    shear = du[:, :, None] * value + w[:, None] * slopes
    thickening = dw[:, None] * value + jnp.einsum("ijp,ijasp->asp", r, stretching)
    stress = jnp.einsum("ijklp,klasp->ijasp", Q * shapes.weights, stretching)
    shear_stress = jnp.einsum("ijp,jasp->iasp", C * shapes.weights * np.where(soft, 1, 5 / 6), shear)
    return (
        jnp.einsum("ijasp,ijbtp->asbt", stress, stretching)
        + jnp.einsum("iasp,ibtp->asbt", shear_stress, shear)
        + jnp.einsum("asp,btp->asbt", thickening * soft * shapes.weights / s, thickening)
    )


def _laguerre_slopes(terms: int, wave_number: Array, length: Array) -> Array:
    """Return the matrix that differentiates a series of L_n(2 s x) exp(-s x), which ends within `length`."""
    return -jnp.hypot(wave_number, 2 * terms / length) * (2 * np.tri(terms).T - np.eye(terms))


def _flexibility(form: Array, slopes: Array, faces: int) -> Array:
    """Return the Laguerre series of each face's deflection under a pressure of each term on each face."""
    terms = slopes.shape[-1]
    series = jnp.concatenate([np.eye(terms)[None], slopes])
    products = jnp.einsum("smi,tmj->sitj", series.conj(), series)
    stiffness = jnp.einsum("asbt,sitj->aibj", form, products).reshape(len(form) * terms, -1)
    pressures = np.eye(len(stiffness), faces * terms, dtype=slopes.dtype)

    def solve(stiffness: Array) -> Array:
        return cho_solve((jnp.linalg.cholesky(stiffness, symmetrize_input=False), True), pressures)

    solved = one_at_a_time(solve)(lax.stop_gradient(stiffness))
    # This form is stationary in `solved`, and so has the true first derivatives.
    direct = solved[: faces * terms]
    return direct + direct.conj().T - solved.conj().T @ (stiffness @ solved)


@partial(stage, static=("is_soft", "normal"))
def edge_stiffness(
    stack: PlyData, is_soft: tuple[bool, ...], normal: int, length: Array, least_wave_number: Array
) -> EdgeStiffness:
    """Solve the edges that are normal to the axis `normal`, of a plate that is `length` long that way.

    No shape reaches beyond the plate or is longer along the edge than `least_wave_number` allows, so that
    none is a mode of a larger plate.
    """
    plies, terms = plies_of(stack), _LAGUERRE_TERMS

    def of_one_face(wave_numbers: Array) -> EdgeStiffness:
        """Unlike faces wrinkle in waves of different lengths, so each gets shapes of its own."""
        mean = jnp.sqrt(wave_numbers.prod())
        form = _section_form(plies, is_soft, _shapes(plies, is_soft, mean))
        inwards = _laguerre_slopes(terms, wave_numbers[normal], length)
        shares = face_shares(plies, is_soft, mean[None] ** 2)[:, 0]

        def of_one_wave(along: Array) -> EdgeStiffness:
            slopes = jnp.stack([inwards, 1j * along * np.eye(terms)][:: 1 - 2 * normal])
            return EdgeStiffness(_flexibility(form, slopes, len(shares)), slopes, shares)

        return lax.map(of_one_wave, jnp.hypot(_ALONG_THE_EDGE * wave_numbers[1 - normal], least_wave_number))

    by_face = lax.map(of_one_face, _wave_numbers(plies, is_soft))
    return jax.tree.map(lambda array: array.reshape(-1, *array.shape[2:]), by_face)


@partial(stage, static=("is_soft",))
def corner_stiffness(stack: PlyData, is_soft: tuple[bool, ...], inwards: Array) -> EdgeStiffness:
    """Solve a corner of two free edges, from which the plate reaches `inwards` along x and y, with signs.

    A face with a large Poisson's ratio is free to curl there, and wrinkles sooner than along either edge.
    """
    plies, unit = plies_of(stack), np.eye(_TERMS_AT_A_CORNER)

    def of_one_face(wave_numbers: Array) -> EdgeStiffness:
        mean = jnp.sqrt(wave_numbers.prod())
        form = _section_form(plies, is_soft, _shapes(plies, is_soft, mean))
        along_x, along_y = (
            jnp.sign(length) * _laguerre_slopes(len(unit), wave_number, length)
            for wave_number, length in zip(wave_numbers, inwards, strict=True)
        )
        slopes = jnp.stack([jnp.kron(along_x, unit), jnp.kron(unit, along_y)])
        shares = face_shares(plies, is_soft, mean[None] ** 2)[:, 0]
        return EdgeStiffness(_flexibility(form, slopes, len(shares)), slopes, shares)

    return lax.map(of_one_face, _wave_numbers(plies, is_soft))


@stage
def edge_effort(edge: EdgeStiffness, growing: Array, fixed: Array | None) -> Array:
    """Return one over the factor on the `growing` ply forces at which the edge wrinkles, or else zero.

    Forces are tensors of shape (2, 2, plies). The `fixed` ones must not wrinkle the edge on their own.
    """

    def softening(forces: Array, wave: EdgeStiffness) -> Array:
        """Return the work of the forces on the slopes, as a form on the pressures that cause those."""
        on_each_face = -jnp.einsum(
            "ijp,fp,imk,jml->fkl", forces, wave.shares, wave.slopes.conj(), wave.slopes
        )
        on_all = jnp.einsum("fkl,fg->fkgl", on_each_face, np.eye(len(on_each_face)))
        return wave.flexibility @ on_all.reshape(wave.flexibility.shape) @ wave.flexibility

    def critical_pressures(pushed: Array, resisting: Array) -> Array:
        factor = jnp.linalg.cholesky(resisting)
        half = solve_triangular(factor, pushed, lower=True)
        vectors = jnp.linalg.eigh(solve_triangular(factor, half.conj().T, lower=True))[1]
        return solve_triangular(factor.conj().T, vectors[:, -1], lower=False)

    def of_one_wave(wave: EdgeStiffness) -> Array:
        pushed = softening(growing, wave)
        resisting = wave.flexibility if fixed is None else wave.flexibility - softening(fixed, wave)
        mode = one_at_a_time(critical_pressures)(*lax.stop_gradient((pushed, resisting)))
        return (mode.conj() @ pushed @ mode).real / (mode.conj() @ resisting @ mode).real

    return jnp.maximum(lax.map(of_one_wave, edge).max(), 0.0)
