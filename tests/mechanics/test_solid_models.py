"""The refined and the solid model, and the exact one under prestress, against values from elsewhere."""

import jax
import numpy as np
import pytest
from pytest import approx

import jaxplate as jp

pytestmark = pytest.mark.slow

CARBON, FOAM = jp.material("T300/5208"), jp.material("PVC-H100")
CLAMPED, SUPPORTED = jp.Plate(1.0, 1.0, "CCCC"), jp.Plate(1.0, 1.0)


def solid_laminate(angles, h):
    return jp.Laminate(CARBON, angles, h / len(angles))


def sandwich(h):
    shares = np.array([0.05, 0.05, 0.8, 0.05, 0.05])
    return jp.Laminate([CARBON, CARBON, FOAM, CARBON, CARBON], [0, 90, 0, 90, 0], h * shares)


def hertz(laminate, plate, model, solver=None):
    return float(jp.vibrate(laminate, plate, model=model, solver=solver).hertz[0])


@pytest.mark.parametrize(
    ("laminate", "calculix"),
    [
        (solid_laminate([0, 90, 90, 0], 0.2), 970.38),
        (solid_laminate([45, -45, -45, 45], 0.2), 949.56),
        (sandwich(0.2), 261.91),
    ],
)
def test_refined_against_solid_elements_on_thick_clamped_plates(laminate, calculix):
    """See benchmarks/solid_fe."""
    assert hertz(laminate, CLAMPED, "refined") == approx(calculix, rel=5e-3)


def test_solid_against_solid_elements_on_the_cantilever_with_the_sharpest_corners():
    found = hertz(solid_laminate([45, -45, -45, 45], 0.2), jp.Plate(1.0, 1.0, "CFFF"), "solid")
    assert found == approx(137.17, rel=2e-3)


def test_refined_in_two_halves_is_refined_in_a_band(monkeypatch):
    laminate, plate, shear = (
        solid_laminate([30, -60, 0], 0.1),
        jp.Plate(1.5, 1.0, "CSCS"),
        jp.EdgeLoad(-1e6, 0, 2e6),
    )
    how = {"model": "refined", "solver": jp.Ritz(4)}

    def results():
        bent = jp.bend(laminate, plate, jp.UniformLoad(1e5), prestress=shear, **how)
        modes = (
            jp.vibrate(laminate, plate, 2, **how).omega,
            jp.buckle(laminate, plate, shear, 2, **how).factors,
        )
        return np.concatenate([*modes, [bent.max_deflection()]])

    halves = results()
    monkeypatch.setattr("jaxplate._solvers.ritz.spline_basis._MOST_FOLDED_SHAPES", 0)
    assert halves == approx(results(), rel=1e-6)


def test_refined_does_not_lock():
    thin = solid_laminate([0, 90, 90, 0], 1e-4)
    assert hertz(thin, CLAMPED, "refined") == approx(hertz(thin, CLAMPED, "clt"), rel=2e-3)


def test_solid_is_the_exact_solution_on_simple_supports():
    laminate = solid_laminate([0, 90], 0.2)
    assert hertz(laminate, SUPPORTED, "solid") == approx(hertz(laminate, SUPPORTED, "exact"), rel=1e-4)


def test_the_face_of_meyer_pienings_sandwich_under_a_patch():
    nus = {"nu12": 0.3, "nu13": 0.3, "nu23": 0.3}
    face = jp.Material(E1=70e3, E2=71e3, E3=69e3, G12=26e3, G13=26e3, G23=26e3, **nus)
    core = jp.Material(E1=3, E2=3, E3=2.8, G12=1, G13=1, G23=1, **dict.fromkeys(nus, 0.25), core=True)
    laminate = jp.Laminate([face, core, face], [0, 0, 0], [0.5, 11.4, 0.1])
    patch = jp.PatchLoad(-1.0, (47.5, 52.5), (90.0, 110.0))
    bent = jp.bend(laminate, jp.Plate(100.0, 200.0), patch, face="top", model=jp.Solid([2, 4, 2]))
    assert bent.max_deflection("top") == approx(3.789, rel=0.01)


@pytest.mark.parametrize(("pairs", "published"), [(1, 10.8167), (2, 21.2796)])
def test_exact_buckling_against_noor(pairs, published):
    ply = jp.Material(E1=40, E2=1, E3=1, G12=0.6, G13=0.6, G23=0.5, nu12=0.25, nu13=0.25, nu23=0.25)
    laminate = jp.Laminate(ply, [0, 90] * pairs, 0.5 / pairs)
    found = jp.buckle(laminate, jp.Plate(10.0, 10.0), jp.EdgeLoad(Nx=-0.01), model="exact")
    assert found.factors[0] == approx(published, rel=4e-3)


@pytest.mark.exhaustive
def test_the_gradient_of_refined_against_differences():
    def outputs(design):
        angle, core = design
        laminate = jp.Laminate([CARBON, FOAM, CARBON], [angle, 0.0, 10.0], [2e-3, core, 3e-3])
        method = {"model": "refined", "solver": jp.Ritz(4)}
        plate = jp.Plate(0.4, 0.3, "CSFS")
        sag = jp.bend(laminate, plate, jp.UniformLoad(1e4), **method).deflection(0.3, 0.1)
        return jax.numpy.log(sag * jp.buckle(laminate, plate, jp.EdgeLoad(Nx=-1e5), **method).factors[0] ** 2)

    design, steps = np.array([30.0, 0.02]), np.diag([1e-3, 1e-6])
    differences = [(outputs(design + step) - outputs(design - step)) / (2 * step.sum()) for step in steps]
    np.testing.assert_allclose(jax.jit(jax.grad(outputs))(design), differences, rtol=1e-4)


def test_short_waves_against_the_exact_solution():
    """Faces are plates in the one, and solids in the other."""
    rng = np.random.default_rng(3)
    for face, core, along_y in zip(
        rng.uniform(2e-4, 6e-4, 3), rng.uniform(0.03, 0.05, 3), (0, 0.5, 1.5), strict=True
    ):
        laminate = jp.Laminate([CARBON, FOAM, CARBON], [0, 0, 0], [face, core, face])
        plate, load = jp.Plate(0.4, 0.3), jp.EdgeLoad(Nx=-1e5, Ny=-1e5 * along_y)
        exact = jp.buckle(laminate, plate, load, model="exact").factors[0].item()
        found = jp.assess(laminate, plate, jp.BucklingFactor(load), solver=jp.Navier())
        assert found.values["buckling"] == approx(exact, rel=0.015)


def test_the_gradient_of_a_second_order_strength_with_wrinkling_against_differences():
    def ratio(design):
        angle, face = design
        laminate = jp.Laminate([CARBON, FOAM, CARBON], [angle, 0.0, angle], [face, 0.012, face])
        method = {"model": "ite-wf", "solver": jp.Ritz(5)}
        bent = jp.bend(
            laminate, jp.Plate(0.7, 0.5), jp.UniformLoad(3e3), prestress=jp.EdgeLoad(Nx=-2e4), **method
        )
        return jp.strength(laminate, bent, points=5).ratio

    design, steps = np.array([20.0, 4e-4]), np.diag([1e-2, 1e-7])
    differences = [(ratio(design + step) - ratio(design - step)) / (2 * step.sum()) for step in steps]
    np.testing.assert_allclose(jax.grad(ratio)(design), differences, rtol=1e-3)
