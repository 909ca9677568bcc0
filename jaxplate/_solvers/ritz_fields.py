"""Deflections and stresses of a Ritz solution, anywhere in the plate."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import legendre

from jaxplate._core import small
from jaxplate._core.loads import Load, unit_gauss_rule
from jaxplate._core.plate import Plate
from jaxplate._core.polynomials import legendre_values
from jaxplate._section.plies import Plies
from jaxplate._section.recovery import with_integrals
from jaxplate._section.warping import Warping, shape_coefficients
from jaxplate._solvers.problem import Line
from jaxplate._solvers.ritz_basis import differentiate

# The standard deviation of the weight in a local fit, as a fraction of the side.
FIT_WIDTH = 0.1


class PolynomialSurface(NamedTuple):
    coefficients: Array  # Legendre coefficients, (along x, along y)

    def at(self, xi: Array, eta: Array) -> Array:
        rows, columns = self.coefficients.shape
        return legendre_values(2 * xi - 1, rows) @ self.coefficients @ legendre_values(2 * eta - 1, columns)


def _fitted_values(fraction: Array, count: int) -> Array:
    """Each Legendre polynomial's value at `fraction`, as a parabola fitted to its neighbourhood gives it.

    Derivatives of a Ritz solution converge on average, but not point by point on the edges: at a corner
    they grow with the terms. The fit's weight vanishes at the edges, so that it sees averages only.
    """
    nodes, weights = unit_gauss_rule(count + 40)
    distance = (nodes - fraction) / FIT_WIDTH
    powers = jnp.stack([jnp.ones_like(distance), distance, distance**2])
    weighted = powers * weights * (nodes * (1 - nodes)) ** 2 * jnp.exp(-(distance**2) / 2)
    return small.inverse(weighted @ powers.T)[0] @ weighted @ legendre.legvander(2 * nodes - 1, count - 1)


def _derivatives(line: Line, length: Array, count: int) -> Array:
    """The Legendre polynomials and three derivatives, pointwise then as `line` asks: (2, 4, count)."""
    operators = [np.eye(count)]
    for _ in range(3):
        operators.append(differentiate(operators[-1]))
    pointwise = legendre_values(2 * line.fraction - 1, count)
    both = jnp.stack([pointwise, jnp.where(line.smooth, _fitted_values(line.fraction, count), pointwise)])
    return (
        jnp.einsum("vc,ocd->vod", both, np.stack(operators))
        / jnp.stack([length**n for n in range(4)])[:, None]
    )


class PolynomialStresses(NamedTuple):
    amplitudes: Array  # Legendre coefficients of the section's amplitudes, (amplitudes, along x, along y)
    warping: Warping
    plate: Plate
    load: Load
    top_share: Array | float

    def at(self, plies: Plies, x: Line, y: Line, ply: Array, s: Array) -> Array:
        (a, b), (rows, columns) = (self.plate.a, self.plate.b), self.amplitudes.shape[1:]
        pointwise, fitted = jnp.einsum(
            "vpi,aij,vqj->vapq", _derivatives(x, a, rows), self.amplitudes, _derivatives(y, b, columns)
        )
        # In-plane stresses converge everywhere but in the corners themselves.
        is_corner = (jnp.abs(x.fraction - 0.5) >= 0.5) & (jnp.abs(y.fraction - 0.5) >= 0.5)

        def gradient(order: int) -> Array:
            along_y = np.indices((2,) * order).sum(0)
            partials = jnp.where(is_corner, fitted, pointwise) if order == 1 else fitted
            return partials[:, order - along_y, along_y]

        # Stress ij per unit derivative d of amplitude a.
        unit_stress = jnp.einsum("ijgdp,gamp->ijadmp", plies.Q, shape_coefficients(plies, self.warping))

        def recovered(ply: Array, s: Array) -> tuple[Array, Array, Array]:
            value, once, twice = with_integrals(plies, unit_stress, ply, s)
            return (
                jnp.einsum("ijad,ad->ij", value, gradient(1)),
                -jnp.einsum("ijad,adj->i", once, gradient(2)),
                jnp.einsum("ijad,adij->", twice, gradient(3)),
            )

        # Ritz meets equilibrium only on average. What is left at the top face is spread over the thickness,
        # so that both faces carry exactly the applied tractions.
        in_plane, shear, normal = recovered(ply, s)
        _, top_shear, top_normal = recovered(jnp.asarray(len(plies.t) - 1), jnp.ones(()))
        height = (plies.z[ply] + s * plies.t[ply] / 2) / plies.h + 0.5
        pressure = self.load._pressure(self.plate, x.fraction * a, y.fraction * b)
        shear = shear - height * top_shear
        normal += (self.top_share - 1) * pressure + height**2 * (3 - 2 * height) * (pressure - top_normal)
        return jnp.stack([in_plane[0, 0], in_plane[1, 1], normal, shear[1], shear[0], in_plane[0, 1]])
