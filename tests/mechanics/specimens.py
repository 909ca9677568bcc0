"""Materials and laminates that the mechanics tests share. Most have five plies, to share compiled code."""

import numpy as np
import pytest

import jaxplate as jp

STRENGTH = jp.Strength(Xt=1500e6, Xc=1200e6, Yt=40e6, Yc=246e6, S12=68e6, S13=60e6, S23=50e6, Zt=35e6)
CARBON = jp.Material(181e9, 10.3e9, 10.3e9, 7.17e9, 7.17e9, 3.5e9, 0.28, 0.28, 0.4, 1600.0, strength=STRENGTH)
GLASS = jp.Material(39e9, 8.3e9, 8.3e9, 4.1e9, 4.1e9, 3e9, 0.26, 0.26, 0.38, 1800.0, strength=STRENGTH)
M2 = jp.Material(40, 1, 1, 0.6, 0.6, 0.5, 0.25, 0.25, 0.25, 1.0)
ALUMINIUM = jp.Material.isotropic(70e9, 0.3, 2700.0)
RUBBER = jp.Material.isotropic(1.5e6, 0.49, 1000.0)
FOAM_A = jp.Material.isotropic(60e6, 0.3, 60.0, core=True, strength=jp.Strength(S13=0.8e6, S23=0.6e6))
FOAM_B = jp.Material.isotropic(10e6, 0.3, 60.0)

NAVIER = jp.Navier()
SINE = jp.SineLoad(1.0)
PLATE = jp.Plate(0.3, 0.2)

CROSS_PLY = jp.Laminate(CARBON, [0, 90, 90, 0, 90], np.array([3, 4, 2, 6, 5]) * 1e-3)
GENERAL = jp.Laminate(
    [CARBON, GLASS, FOAM_A, CARBON, GLASS], [25, -50, 0, 70, 10], np.array([1.0, 1.5, 9.0, 2.0, 0.5]) * 1e-3
)


def homogeneous(material, thickness, angle=0.0):
    return jp.Laminate(material, [angle] * 5, thickness / 5)


def centre(bent):
    return bent.deflection(bent.plate.a / 2, bent.plate.b / 2)


def central_differences(function, x, steps):
    """The Jacobian by a fourth-order formula, with the variables on the last axis."""

    def column(step):
        near, far = (np.asarray(function(x + n * step)) - np.asarray(function(x - n * step)) for n in (1, 2))
        return (8 * near - far) / (12 * step.sum())

    return np.stack([column(step) for step in np.diag(steps)], axis=-1)


def approx(expected, **tolerances):
    """`pytest.approx` for JAX arrays too, and without its absolute tolerance, which hides small values."""
    return pytest.approx(np.asarray(expected).tolist(), **{"rel": 1e-6, "abs": 0, **tolerances})
