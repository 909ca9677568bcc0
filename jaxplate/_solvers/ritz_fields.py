"""Deflections and stresses of a Ritz solution, anywhere in the plate."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._core.loads import Load
from jaxplate._core.plate import Plate
from jaxplate._core.polynomials import legendre_values
from jaxplate._section.plies import Plies
from jaxplate._section.recovery import with_integrals
from jaxplate._section.warping import Warping, shape_coefficients
from jaxplate._solvers.ritz_basis import differentiate


class PolynomialSurface(NamedTuple):
    coefficients: Array  # Legendre coefficients, (along x, along y)

    def at(self, xi: Array, eta: Array) -> Array:
        rows, columns = self.coefficients.shape
        return legendre_values(2 * xi - 1, rows) @ self.coefficients @ legendre_values(2 * eta - 1, columns)


def _derivatives(fraction: Array, length: Array, count: int) -> Array:
    """The Legendre polynomials along a side and their first three derivatives, shape (4, count)."""
    operators = [np.eye(count)]
    for _ in range(3):
        operators.append(differentiate(operators[-1]))
    values = legendre_values(2 * fraction - 1, count) @ jnp.asarray(np.stack(operators))
    return values / jnp.stack([length**order for order in range(4)])[:, None]


class PolynomialStresses(NamedTuple):
    amplitudes: Array  # Legendre coefficients of the section's amplitudes, (amplitudes, along x, along y)
    warping: Warping
    plate: Plate
    load: Load
    top_share: Array | float

    def at(self, plies: Plies, xi: Array, eta: Array, ply: Array, s: Array) -> Array:
        (a, b), (rows, columns) = (self.plate.a, self.plate.b), self.amplitudes.shape[1:]
        partials = _derivatives(xi, a, rows) @ self.amplitudes @ _derivatives(eta, b, columns).T

        def gradient(order: int) -> Array:
            along_y = np.indices((2,) * order).sum(0)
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
        pressure = self.load._pressure(self.plate, xi * a, eta * b)
        shear = shear - height * top_shear
        normal += (self.top_share - 1) * pressure + height**2 * (3 - 2 * height) * (pressure - top_normal)
        return jnp.stack([in_plane[0, 0], in_plane[1, 1], normal, shear[1], shear[0], in_plane[0, 1]])
