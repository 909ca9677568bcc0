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
from jaxtyping import Float, Inexact, Int

from jaxplate._core.derivatives import first_order_only
from jaxplate._core.lanes import one_at_a_time
from jaxplate._core.loads import composite_rule, unit_gauss_rule
from jaxplate._core.staging.stage import stage
from jaxplate._section.plies import PlyData, PlyTensors, plies_of
from jaxplate._section.wrinkling import face_shares, faces_of

_LAGUERRE_TERMS = 8  # twice as many lower the load by under 1 %
_CORNER_TERMS = 5  # in each direction
# The rates at which a wrinkle decays into the core, as multiples of its wave number.
_DECAY_RATES = np.array([0.5, 1.5, 4.5])
# Lower bounds, per core thickness. Slower exponentials could not be told from the polynomial shapes.
_LEAST_DECAY_RATES = np.array([4.0, 10.0, 25.0])
_CORE_POINTS = 4  # Gauss points in each of ten intervals, which crowd towards the faces of a core
# As multiples of the wave number of a wrinkle in that direction. Shorter waves hardly feel the edge.
_WAVE_NUMBERS_ALONG_EDGE = np.array([0.0, 0.35, 0.6, 0.8])


class EdgeStiffness(NamedTuple):
    """The part of the wrinkling problem at a free edge that does not depend on the load.

    `wave` runs over the trial waves, and is absent for a single one. An `unknown` is one Laguerre term of one
    face.
    """

    flexibility: Inexact[Array, "*wave unknown unknown"]  # the deflection of the faces per unit pressure
    slopes: Inexact[Array, "*wave 2 term term"]  # the matrices that differentiate a series along x and y
    shares: Float[Array, "*wave face ply"]  # the share of each ply's force that each face carries


class _Shapes(NamedTuple):
    """The shapes at Gauss points through the thickness. The first axis holds the value and the z-slope."""

    in_plane: Float[Array, "2 in_plane_shape point"]
    transverse: Float[Array, "2 transverse_shape point"]  # the first ones are the deflections of the faces
    weights: Float[Array, "point"]
    ply: Int[np.ndarray, "point"]  # the ply that each point lies in


def _wave_numbers(plies: PlyTensors, is_soft: tuple[bool, ...]) -> Float[Array, "face 2"]:
    """Return an estimate of the wave number of a wrinkle in each face, along x and along y."""
    faces = faces_of(is_soft)
    weights = faces.plies * plies.t
    arms = plies.z - (weights @ plies.z / weights.sum(1))[:, None]
    rigidity = jnp.einsum("aaaap,fp->af", plies.Q, weights * (arms**2 + plies.t**2 / 12))
    core_thickness = faces.beside @ plies.t
    foundation_modulus = 1 / (faces.beside @ (plies.t * plies.s))
    shear_modulus = core_thickness / (jnp.einsum("aap->ap", plies.S) * plies.t @ faces.beside.T)
    on_half_space = 0.8 * (jnp.sqrt(foundation_modulus * core_thickness * shear_modulus) / rigidity) ** (
        1 / 3
    )
    return (on_half_space**4 + 2 * foundation_modulus / rigidity).T ** 0.25


def _core_bubbles(
    decay: Float[Array, ""],
) -> tuple[Float[Array, "point"], Float[Array, "point"], Float[Array, "2 shape point"]]:
    """Return Gauss points from 0 to 1, their weights, and the values and slopes of a core's bubbles there.

    A bubble vanishes on both faces of the core. `decay` is the wave number times the core's thickness.
    """
    rates = jnp.hypot(decay * _DECAY_RATES, _LEAST_DECAY_RATES)
    depths = jnp.append(1.5 / rates[::-1], 5 / rates[0])
    breaks = jnp.concatenate([jnp.zeros(1), -jnp.expm1(-2 * depths) / 2, jnp.full(1, 0.5)])
    lower_half, weights = composite_rule(breaks, _CORE_POINTS)
    height = jnp.concatenate([lower_half, 1 - lower_half])

    def bubbles(height: Array) -> Array:
        distances = jnp.stack([height, 1 - height])[:, None]
        at_far_face = jnp.exp(-rates)[:, None]
        exponentials = jnp.exp(-rates[:, None] * distances) - 1 + (1 - at_far_face) * distances
        parabola = height * (1 - height)
        return jnp.concatenate([jnp.stack([parabola, parabola * (2 * height - 1)]), *exponentials])

    return height, jnp.tile(weights, 2), jnp.stack(jax.jvp(bubbles, (height,), (jnp.ones_like(height),)))


def _thickness_shapes(plies: PlyTensors, is_soft: tuple[bool, ...], wave_number: Float[Array, ""]) -> _Shapes:
    """Return shapes that are linear across each face and each soft ply, and the bubbles of each soft ply."""
    runs = [(soft, list(run)) for soft, run in groupby(range(len(is_soft)), is_soft.__getitem__)]
    layers = [part for soft, run in runs for part in ([[ply] for ply in run] if soft else [run])]
    nodes, cores = np.eye(len(layers) + 1), np.eye(sum(is_soft))
    linear, interior, weights, ply = [], [], [], []
    for index, members in enumerate(layers):
        t = plies.t[np.array(members)]
        if is_soft[members[0]]:
            height, unit_weights, bubbles = _core_bubbles(wave_number * t[0])
            core = cores[sum(is_soft[: members[0]])]
            bubbles = bubbles / jnp.stack([1.0, t[0]])[:, None, None]
            interior.append((bubbles[:, None] * core[:, None, None]).reshape(2, -1, len(height)))
        else:
            points, unit_weights = map(jnp.asarray, unit_gauss_rule(2))
            height = ((jnp.cumsum(t)[:, None] - t[:, None] * points) / t.sum()).ravel()
            interior.append(jnp.zeros((2, len(cores) * (2 + 2 * len(_DECAY_RATES)), len(height))))
        rise = (nodes[index + 1] - nodes[index])[:, None]
        linear.append(
            jnp.stack([nodes[index][:, None] + rise * height, rise * jnp.ones_like(height) / t.sum()])
        )
        weights.append((t[:, None] * unit_weights).ravel())
        ply.append(np.repeat(members, len(unit_weights)))
    on_nodes, in_cores = jnp.concatenate(linear, -1), jnp.concatenate(interior, -1)
    # A face does not stretch through its thickness, so its two nodes deflect as one.
    of_faces = np.array(
        [nodes[index] + nodes[index + 1] for index, members in enumerate(layers) if not is_soft[members[0]]]
    )
    deflection_nodes = np.concatenate([of_faces, nodes[of_faces.sum(0) == 0]])
    return _Shapes(
        jnp.concatenate([on_nodes, in_cores], 1),
        jnp.concatenate([deflection_nodes @ on_nodes, in_cores], 1),
        jnp.concatenate(weights),
        np.concatenate(ply),
    )


def _section_form(
    plies: PlyTensors, is_soft: tuple[bool, ...], shapes: _Shapes
) -> Float[Array, "amplitude 3 amplitude 3"]:
    """Return the strain energy as a quadratic form on each amplitude's value and its slopes along x and y."""
    Q, C, r, s = (array[..., shapes.ply] for array in (plies.Q, plies.C, plies.r, plies.s))
    soft = np.array(is_soft)[shapes.ply]
    along_x_and_y = jnp.einsum("ij,vap->vijap", np.eye(2), shapes.in_plane).reshape(2, 2, -1, len(soft))
    u, du = jnp.pad(along_x_and_y, ((0, 0), (0, 0), (shapes.transverse.shape[1], 0), (0, 0)))
    w, dw = jnp.pad(shapes.transverse, ((0, 0), (0, along_x_and_y.shape[2]), (0, 0)))
    value, slopes = np.eye(3)[0, :, None], np.eye(3)[1:, None, :, None]
    in_plane_strain = u[:, None, :, None] * slopes
    shear = du[:, :, None] * value + w[:, None] * slopes
    thickening = dw[:, None] * value + jnp.einsum("ijp,ijasp->asp", r, in_plane_strain)
    stress = jnp.einsum("ijklp,klasp->ijasp", Q * shapes.weights, in_plane_strain)
    shear_stress = jnp.einsum("ijp,jasp->iasp", C * shapes.weights * np.where(soft, 1, 5 / 6), shear)
    return (
        jnp.einsum("ijasp,ijbtp->asbt", stress, in_plane_strain)
        + jnp.einsum("iasp,ibtp->asbt", shear_stress, shear)
        + jnp.einsum("asp,btp->asbt", thickening * soft * shapes.weights / s, thickening)
    )


def _laguerre_slopes(
    terms: int, wave_number: Float[Array, ""], length: Float[Array, ""]
) -> Float[Array, "term term"]:
    """Return the matrix that differentiates a series of L_n(2 s x) exp(-s x).

    The rate s is the wave number, raised so that the series dies out within `length`.
    """
    return -jnp.hypot(wave_number, 2 * terms / length) * (2 * np.tri(terms).T - np.eye(terms))


def _flexibility(
    form: Float[Array, "amplitude 3 amplitude 3"], slopes: Inexact[Array, "2 term term"], faces: int
) -> Inexact[Array, "unknown unknown"]:
    """Return the Laguerre series of each face's deflection under a pressure of each term on each face."""
    terms = slopes.shape[-1]
    series = jnp.concatenate([np.eye(terms)[None], slopes])
    products = jnp.einsum("smi,tmj->sitj", series.conj(), series)
    stiffness = jnp.einsum("asbt,sitj->aibj", form, products).reshape(len(form) * terms, -1)
    pressures = np.eye(len(stiffness), faces * terms, dtype=slopes.dtype)

    def solve(stiffness: Array) -> Array:
        return cho_solve((jnp.linalg.cholesky(stiffness, symmetrize_input=False), True), pressures)

    displacements = one_at_a_time(solve)(lax.stop_gradient(stiffness))
    # This form is stationary in the displacements, so its first derivatives are exact.
    deflections = displacements[: faces * terms]
    return deflections + deflections.conj().T - displacements.conj().T @ (stiffness @ displacements)


@partial(stage, static=("is_soft", "normal"))
def edge_stiffness(
    stack: PlyData,
    is_soft: tuple[bool, ...],
    normal: int,
    length: Float[Array, ""],
    least_wave_number: Float[Array, ""],
) -> EdgeStiffness:
    """Return the stiffness at an edge normal to the axis `normal`, of a plate that is `length` long that way.

    No shape reaches beyond the plate or is longer along the edge than `least_wave_number` allows, so that
    none is a mode of a larger plate.
    """
    plies, terms = plies_of(stack), _LAGUERRE_TERMS

    def of_one_face(wave_numbers: Float[Array, "2"]) -> EdgeStiffness:
        """Solve with the shapes of one face, since unlike faces wrinkle in waves of different lengths."""
        mean_wave_number = jnp.sqrt(wave_numbers.prod())
        form = _section_form(plies, is_soft, _thickness_shapes(plies, is_soft, mean_wave_number))
        inwards = _laguerre_slopes(terms, wave_numbers[normal], length)
        shares = face_shares(plies, is_soft, mean_wave_number[None] ** 2)[:, 0]

        def of_one_wave(along: Float[Array, ""]) -> EdgeStiffness:
            slopes = jnp.stack([inwards, 1j * along * np.eye(terms)][:: 1 - 2 * normal])
            return EdgeStiffness(_flexibility(form, slopes, len(shares)), slopes, shares)

        return lax.map(
            of_one_wave, jnp.hypot(_WAVE_NUMBERS_ALONG_EDGE * wave_numbers[1 - normal], least_wave_number)
        )

    by_face = lax.map(of_one_face, _wave_numbers(plies, is_soft))
    return jax.tree.map(lambda array: array.reshape(-1, *array.shape[2:]), by_face)


@partial(stage, static=("is_soft",))
def corner_stiffness(stack: PlyData, is_soft: tuple[bool, ...], inwards: Float[Array, "2"]) -> EdgeStiffness:
    """Return the stiffness at a corner of two free edges.

    `inwards` holds the signed lengths of the plate from that corner, along x and y. A face with a large
    Poisson's ratio is free to curl there, and wrinkles sooner than along either edge.
    """
    plies, identity = plies_of(stack), np.eye(_CORNER_TERMS)

    def of_one_face(wave_numbers: Float[Array, "2"]) -> EdgeStiffness:
        mean_wave_number = jnp.sqrt(wave_numbers.prod())
        form = _section_form(plies, is_soft, _thickness_shapes(plies, is_soft, mean_wave_number))
        along_x, along_y = (
            jnp.sign(length) * _laguerre_slopes(len(identity), wave_number, length)
            for wave_number, length in zip(wave_numbers, inwards, strict=True)
        )
        slopes = jnp.stack([jnp.kron(along_x, identity), jnp.kron(identity, along_y)])
        shares = face_shares(plies, is_soft, mean_wave_number[None] ** 2)[:, 0]
        return EdgeStiffness(_flexibility(form, slopes, len(shares)), slopes, shares)

    return lax.map(of_one_face, _wave_numbers(plies, is_soft))


@stage
def edge_effort(
    edge: EdgeStiffness, growing: Float[Array, "2 2 ply"], fixed: Float[Array, "2 2 ply"] | None
) -> Float[Array, ""]:
    """Return one over the factor on the `growing` ply forces at which the edge wrinkles, or else zero.

    The `fixed` forces must not wrinkle the edge on their own.
    """

    def softening(forces: Float[Array, "2 2 ply"], wave: EdgeStiffness) -> Inexact[Array, "unknown unknown"]:
        """Return the work of the forces on the faces' slopes, as a form on the pressures that cause them."""
        on_each_face = -jnp.einsum(
            "ijp,fp,imk,jml->fkl", forces, wave.shares, wave.slopes.conj(), wave.slopes
        )
        block_diagonal = jnp.einsum("fkl,fg->fkgl", on_each_face, np.eye(len(on_each_face)))
        return wave.flexibility @ block_diagonal.reshape(wave.flexibility.shape) @ wave.flexibility

    def critical_pressures(geometric: Array, stiffness: Array) -> Array:
        factor = jnp.linalg.cholesky(stiffness)
        half = solve_triangular(factor, geometric, lower=True)
        vectors = jnp.linalg.eigh(solve_triangular(factor, half.conj().T, lower=True))[1]
        return solve_triangular(factor.conj().T, vectors[:, -1], lower=False)

    def of_one_wave(wave: EdgeStiffness) -> Array:
        geometric = softening(growing, wave)
        stiffness = wave.flexibility if fixed is None else wave.flexibility - softening(fixed, wave)
        mode = one_at_a_time(critical_pressures)(*lax.stop_gradient((geometric, stiffness)))
        quotient = (mode.conj() @ geometric @ mode).real / (mode.conj() @ stiffness @ mode).real
        return first_order_only(quotient, "wrinkling")

    return jnp.maximum(lax.map(of_one_wave, edge).max(), 0.0)
