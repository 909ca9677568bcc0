"""What is timed on jaxplate's side. Each function takes one design: ply angles and thicknesses."""

from collections.abc import Callable
from dataclasses import replace

import jax
import numpy as np
from jax import Array

import jaxplate as jp

jax.config.update("jax_enable_x64", True)

Design = tuple[np.ndarray, np.ndarray]
Response = Callable[[Design], Array]

STRENGTH = jp.Strength(Xt=1500e6, Xc=1500e6, Yt=40e6, Yc=246e6, S12=68e6)
CARBON = jp.Material(181e9, 10.3e9, 10.3e9, 7.17e9, 7.17e9, 3.5e9, 0.28, 0.28, 0.4, 1600.0, strength=STRENGTH)
THICKNESS = 2e-3
SQUARE = jp.Plate(20 * THICKNESS, 20 * THICKNESS)
CLAMPED = jp.Plate(0.3, 0.2, "CCCC")
QUASI_ISOTROPIC = np.array(jp.parse_layup("[45/-45/0/90]2s")), np.full(16, THICKNESS / 16)


def random_designs(count: int, plies: int = 16) -> Design:
    random = np.random.default_rng(0)
    shares = random.uniform(0.8, 1.2, (count, plies))
    return random.uniform(-90, 90, (count, plies)), THICKNESS * shares / shares.sum(1, keepdims=True)


def bent(design: Design, model: str = "ite-wf") -> jp.Bending:
    return jp.bend(jp.Laminate(CARBON, *design), SQUARE, jp.SineLoad(1.0), model=model, solver=jp.Navier())


def deflection(design: Design, model: str = "ite-wf") -> Array:
    return bent(design, model).deflection(SQUARE.a / 2, SQUARE.b / 2)


def exact_deflection(design: Design) -> Array:
    return deflection(design, "exact")


def shear_stress(design: Design) -> Array:
    return bent(design).stress(0.0, SQUARE.b / 2, 0.0).xz


def strength_ratio(design: Design) -> Array:
    result = bent(design)
    return jp.strength(result.laminate, result, points=5).smooth_ratio()


def frequency(design: Design) -> Array:
    return jp.vibrate(jp.Laminate(CARBON, *design), SQUARE, solver=jp.Navier()).omega[0]


def navier_buckling(design: Design) -> Array:
    return jp.buckle(
        jp.Laminate(CARBON, *design), jp.Plate(0.3, 0.2), jp.EdgeLoad(-1.0), solver=jp.Navier()
    ).factors[0]


def ritz(
    quantity: str,
    edges: str = "CCCC",
    terms: int | None = None,
    model: str = "ite-wf",
    radius: float | None = None,
) -> Response:
    """The first "frequency" in Hz, "buckling" load along x, or "deflection", by default with the defaults."""
    plate, options = replace(CLAMPED, edges=edges), {"model": model, "solver": terms and jp.Ritz(terms)}
    if radius:
        plate = replace(plate, radius=radius, buckling_knockdown=1)

    def response(design: Design) -> Array:
        laminate = jp.Laminate(CARBON, *design)
        if quantity == "frequency":
            return jp.vibrate(laminate, plate, **options).hertz[0]
        if quantity == "buckling":
            return jp.buckle(laminate, plate, jp.EdgeLoad(-1.0), **options).factors[0]
        return jp.bend(laminate, plate, jp.UniformLoad(1.0), **options).deflection(0.15, 0.1)

    return response
