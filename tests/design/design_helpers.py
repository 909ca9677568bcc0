"""Textbook formulas for a specially orthotropic plate: quick to compile, and no part of the library."""

import jax.numpy as jnp
import numpy as np

import jaxplate as jp

CARBON = jp.Material.transversely_isotropic(181e9, 10.3e9, 7.17e9, 0.28, 1600.0, name="carbon")
FOAM = jp.Material.foam(90e6, 27e6, 80.0, name="foam")
PLATE = jp.Plate(0.3, 0.2)
PLY = 0.125e-3
QUAD = (0, 45, -45, 90)


def bending_stiffness(materials, angles, thicknesses, xp=jnp):
    """D11, D22, D12 + 2 D66 and D16."""
    E1, E2, G, nu = (np.array([getattr(m, name) for m in materials]) for name in ("E1", "E2", "G12", "nu12"))
    Q11, Q22, Q12 = (value / (1 - nu**2 * E2 / E1) for value in (E1, E2, nu * E2))
    c, s = xp.cos(xp.radians(angles)), xp.sin(xp.radians(angles))
    top = xp.cumsum(thicknesses, axis=-1) - xp.sum(thicknesses, axis=-1, keepdims=True) / 2
    weight = (top**3 - (top - thicknesses) ** 3) / 3
    mixed, pure = c**2 * s**2, c**4 + s**4
    rotated = (
        Q11 * c**4 + Q22 * s**4 + 2 * (Q12 + 2 * G) * mixed,
        Q11 * s**4 + Q22 * c**4 + 2 * (Q12 + 2 * G) * mixed,
        (3 * Q11 + 3 * Q22 - 4 * Q12 - 8 * G) * mixed + (Q12 + 2 * G) * pure,
        (Q11 - Q12 - 2 * G) * c**3 * s + (Q12 - Q22 + 2 * G) * c * s**3,
    )
    return [xp.sum(Q * weight, axis=-1) for Q in rotated]


def critical_load(materials, angles, thicknesses, plate=PLATE, ratio=0.0, xp=jnp):
    """The compression Nx, with Ny = ratio Nx, that buckles a simply supported plate."""
    D11, D22, H, _ = (D[..., None] for D in bending_stiffness(materials, angles, thicknesses, xp))
    m, n = np.mgrid[1:9, 1:4].reshape(2, -1)
    x, y = (np.pi * m / plate.a) ** 2, (np.pi * n / plate.b) ** 2
    return xp.min((D11 * x**2 + 2 * H * x * y + D22 * y**2) / (x + ratio * y), axis=-1)


def buckling(plate=PLATE, ratio=0.0, name="buckling"):
    def function(laminate):
        return critical_load(laminate.materials, laminate.angles, laminate.thicknesses, plate, ratio)

    return jp.Response(function, name=name)


def load_of(laminate, plate=PLATE, ratio=0.0):
    return critical_load(laminate.materials, laminate.angles, laminate.thicknesses, plate, ratio, np)
