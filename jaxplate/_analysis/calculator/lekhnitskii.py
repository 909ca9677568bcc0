"""Lekhnitskii's in-plane forces round a circular hole in an endless anisotropic plate.

The stress function is 2 Re[F1(x + mu1 y) + F2(x + mu2 y)], where mu1 and mu2 are the roots of the
characteristic quartic that lie above the real axis. Each plane x + mu y is mapped to the outside of a unit
circle, on which the load on the hole is split into powers of 1 / zeta. Lengths are in radii of the hole.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

# The forces are analytic in (mu1 - mu2)², though each root is not. Where that nearly vanishes, as in any
# isotropic laminate, they are the mean of three plates on a circle of this relative radius round it. That is
# exact to the cube of the radius, and keeps rounding out of the second derivatives.
_NEAR_A_DOUBLE_ROOT = 1e-3
_THIRDS_OF_A_TURN = np.exp(2j * np.pi * np.arange(3) / 3)
# The pressure of a pin has a kink at each end, where derivatives are singular on the rim itself.
_OFF_THE_RIM = 1 + 1e-12


def forces_round_a_hole(
    compliance: Float[Array, "3 3"],
    far_forces: Float[Array, "3"],
    bearing: Float[Array, "2"],
    radii: Float[Array, "..."],
    angles: Float[np.ndarray, "..."],
) -> Float[Array, "... 3"]:
    """Return Nx, Ny and Nxy at the polar coordinates `radii` and `angles`, which broadcast together.

    `compliance` turns those forces into strains. `bearing` is the force of a pin over the radius, along x and
    y: a pressure that falls as a cosine over half of the rim, and is reacted far away.
    """
    compliance = compliance / compliance[0, 0]
    total, product = _sum_and_product_of_roots(compliance)
    square, near = total**2 - 4 * product, _NEAR_A_DOUBLE_ROOT * lax.stop_gradient(jnp.imag(total)) ** 2
    gap = jnp.sqrt(square + near * (jnp.abs(square) < near / 2) * _THIRDS_OF_A_TURN)
    gap = jnp.stack([gap, -gap])  # each root less the other, shape (2, 3)
    mu, other = (total + gap) / 2, (total - gap) / 2

    # zeta is the root of zeta + m / zeta = z + m conj(z) outside the unit circle.
    m, turn = (1 + 1j * mu) / (1 - 1j * mu), np.exp(1j * angles)[..., None, None]
    n = m / turn**2
    half = radii[..., None, None] * _OFF_THE_RIM * (1 + n) / 2
    zeta = turn * half * (1 + jnp.sqrt(1 - n / half**2))

    along_x, along_y = _load_on_the_rim(far_forces, bearing, 1 / zeta)
    log_x, log_y = _logarithmic_terms(compliance, total, product, bearing)
    potential = (log_y - 1j * along_y - other * (log_x - 1j * along_x)) / gap
    slope = potential / ((1 - 1j * mu) * (zeta - m / zeta) / 2)
    forces = [2 * jnp.real(weight * slope).sum(-2).mean(-1) for weight in (mu**2, 1.0, -mu)]
    return far_forces + jnp.stack(forces, -1)


def _sum_and_product_of_roots(compliance: Array) -> tuple[Array, Array]:
    """Return mu1 + mu2 and mu1 mu2, which are smooth even where the roots meet. `compliance[0, 0]` is 1.

    The quartic is (mu² + b mu + c)² + (d mu + e)², where c is the least root of a cubic, and is never double.
    """
    (_, a12, a16), (_, a22, a26), (_, _, a66) = compliance
    b, half_k1, rest = -a16, -a26, 2 * a12 + a66 - a16**2
    # (rest - 2 c) (a22 - c²) = (half_k1 - b c)², as c³ + k2 c² + k1 c + k0 = 0.
    k2, k1, k0 = -(rest + b**2) / 2, half_k1 * b - a22, (rest * a22 - half_k1**2) / 2
    spread = jnp.sqrt(k2**2 - 3 * k1) / 3
    cosine = lax.stop_gradient((2 * k2**3 - 9 * k2 * k1 + 27 * k0) / (54 * spread**3))
    angle = jnp.arccos(jnp.clip(cosine, -1.0, 1.0))
    c = lax.stop_gradient(-k2 / 3 - 2 * spread * jnp.cos(angle / 3))
    for _ in range(2):  # each step of Newton's gives the root one more order of derivatives
        c -= (((c + k2) * c + k1) * c + k0) / ((3 * c + 2 * k2) * c + k1)
    d = -jnp.sqrt(rest - 2 * c)
    return -(b + 1j * d), c + 1j * (half_k1 - b * c) / d


def _load_on_the_rim(far_forces: Array, bearing: Array, w: Array) -> tuple[Array, Array]:
    """Return the parts in positive powers of w = 1 / zeta of the rates of dF/dx and dF/dy round the rim."""
    (Nx, Ny, Nxy), force = far_forces, bearing[0] + 1j * bearing[1]
    square = bearing[0] ** 2 + bearing[1] ** 2
    size = jnp.sqrt(jnp.where(square > 0, square, 1.0))
    u, peak = jnp.where(square > 0, force / size, 1.0) * w, 2 / np.pi * size * (square > 0)
    # The pressure is its mean, plus twice the real part of the first harmonic and the even ones.
    arctangent = jnp.log((1 + 1j * u) / (1 - 1j * u)) / 2j
    even = peak * ((1 + u**2) * arctangent / u - 1) / (2 * np.pi)
    raised, lowered = (peak / np.pi + force * w / (2 * np.pi) + even) * w, even / w
    return (
        (lowered - raised) / 2j + (Nxy + 1j * Ny) * w / 2,
        -(lowered + raised) / 2 - (Nx + 1j * Nxy) * w / 2,
    )


def _logarithmic_terms(
    compliance: Array, total: Array, product: Array, bearing: Array
) -> tuple[Array, Array]:
    """Return A1 + A2 and mu1 A1 + mu2 A2, of the terms A log zeta that carry the force of the pin.

    Their imaginary parts balance that force, and their real parts keep the displacements single-valued.
    """
    (_, a12, a16), (_, a22, a26), _ = compliance

    def jumps(first: Array | float, second: Array | float) -> tuple[Array, Array]:
        along_x = total * second - product * first + a12 * first - a16 * second
        along_y = a12 * second + a22 * (total * first - second) / product - a26 * first
        return jnp.imag(along_x), jnp.imag(along_y)

    first, second = -1j * bearing[1] / (4 * np.pi), 1j * bearing[0] / (4 * np.pi)
    (p, q), (r, s), (u, v) = jumps(1.0, 0.0), jumps(0.0, 1.0), jumps(first, second)
    determinant = p * s - q * r
    return first + (r * v - s * u) / determinant, second + (q * u - p * v) / determinant
