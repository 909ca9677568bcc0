import numpy as np
import pytest
from specimens import CARBON, CROSS_PLY, M2, NAVIER, SINE, approx, centre, homogeneous

import jaxplate as jp

# With h = 1e-4, D = h^3 and rho h = h.
THIN = homogeneous(jp.Material.isotropic(10.92, 0.3, 1.0), 1e-4)
QUASI = jp.Laminate(CARBON, [45, -45, 0, 90] * 2 + [90, 0, -45, 45] * 2, 0.125e-3)
THICK = jp.Laminate(M2, [0, 90, 90, 90, 0], [0.25, 0.1, 0.2, 0.2, 0.25])


@pytest.mark.parametrize(
    ("edges", "model", "leissa"),
    [
        ("CCCC", "ite-wf", [35.985, 73.394, 73.394, 108.22]),
        ("CFFF", "fosdt", [3.4710, 8.5063, 21.285]),
        ("FFFF", "clt", [13.468, 19.596, 24.270]),
    ],
)
def test_leissas_frequencies_without_locking(edges, model, leissa):
    result = jp.vibrate(THIN, jp.Plate(1, 1, edges), len(leissa), model=model)
    np.testing.assert_allclose(result.omega / 1e-4, leissa, rtol=3e-4)
    np.testing.assert_allclose(result.transverse_share, 1, rtol=1e-5)


@pytest.mark.parametrize(("edges", "coefficient"), [("SSSS", 9.3245), ("CCCC", 14.642)])
def test_shear_buckling(edges, coefficient):
    for sign in (1, -1):
        factor = jp.buckle(
            THIN, jp.Plate(1, 1, edges), jp.EdgeLoad(Nxy=sign * np.pi**2 * 1e-12), model="clt"
        ).factors[0]
        assert factor == approx(coefficient, rel=1e-4)


@pytest.mark.parametrize(
    ("laminate", "plate", "model", "load", "hertz"),
    [
        (QUASI, jp.Plate(0.3, 0.2), "clt", 59747.5, 229.904),
        (QUASI, jp.Plate(0.3, 0.2, "CCCC"), "clt", 106947.8, 411.947),
        (QUASI, jp.Plate(0.3, 0.2), jp.FoSDT(5 / 6), 59491.4, 229.660),
        (QUASI, jp.Plate(0.3, 0.2), "tosdt", 59492.8, 229.662),
        (QUASI, jp.Plate(0.3, 0.2, "CCCC"), "tosdt", 105810, 410.333),
        (THICK, jp.Plate(10, 10, "CCCC"), jp.FoSDT(5 / 6), 0.404631, 0.225918 / (2 * np.pi)),
    ],
)
def test_values_from_panels(laminate, plate, model, load, hertz):
    """From `panels` 0.14.0."""
    assert jp.buckle(laminate, plate, jp.EdgeLoad(-1.0), model=model).factors[0] == approx(load, rel=3e-4)
    assert jp.vibrate(laminate, plate, model=model).hertz[0] == approx(hertz, rel=3e-4)


def test_a_thick_clamped_plate_is_closer_to_convergence_than_in_panels():
    """`panels` has 41.6122 and 22.9171 at 14 terms. 28 plain polynomials a side give the values here."""
    plate = jp.Plate(10, 10, "CCCC")
    assert jp.buckle(THICK, plate, jp.EdgeLoad(-0.01), model="tosdt").factors[0] == approx(41.6049, rel=5e-6)
    assert 100 * jp.vibrate(THICK, plate, model="tosdt").omega[0] == approx(22.9101, rel=5e-6)


@pytest.mark.parametrize(
    ("model", "load", "omega"), [(jp.FoSDT(5 / 6), 23.4529, 15.1426), ("tosdt", 23.3400, 15.1073)]
)
def test_navier_gives_the_simply_supported_values_from_panels(model, load, omega):
    plate = jp.Plate(10, 10)
    assert jp.buckle(THICK, plate, jp.EdgeLoad(-0.01), model=model, solver=NAVIER).factors[0] == approx(
        load, rel=5e-6
    )
    assert 100 * jp.vibrate(THICK, plate, model=model, solver=NAVIER).omega[0] == approx(omega, rel=5e-6)


@pytest.mark.parametrize(
    ("laminate", "edges"),
    [
        (CROSS_PLY, "SSSS"),
        (jp.Laminate(CARBON, [30, -30, 0, 30, -30], [4e-3, 3e-3, 2e-3, 3e-3, 4e-3]), "HHHH"),
    ],
)
def test_equals_navier_where_navier_is_exact(laminate, edges):
    plate, z = jp.Plate(0.3, 0.2, edges), np.linspace(-0.008, 0.008, 7)
    ritz, navier = (jp.bend(laminate, plate, SINE, solver=solver, face="top") for solver in (None, NAVIER))
    assert navier.coupling < 1e-20 and ritz.coupling == 0
    assert ritz.max_deflection() / centre(navier) == approx(1, rel=1e-9)
    for found, expected in zip(ritz.stress(0.07, 0.04, z), navier.stress(0.07, 0.04, z), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max())


def test_higher_modes_prestress_and_shapes_equal_navier():
    ritz, navier = (
        jp.vibrate(
            CROSS_PLY, jp.Plate(0.9, 0.7), 4, model="tosdt", solver=solver, prestress=jp.EdgeLoad(-4e5, 1e5)
        )
        for solver in (jp.Ritz(14), NAVIER)
    )
    np.testing.assert_allclose(ritz.omega, navier.omega, rtol=1e-9)
    np.testing.assert_allclose(ritz.mode_shape(0.2, 0.5), navier.mode_shape(0.2, 0.5), atol=1e-6)


@pytest.mark.parametrize(("edges", "terms"), [("CCCC", (7, 8)), ("FFFF", (8, 7)), ("SCSC", (6, 6))])
def test_two_halves_give_what_the_whole_gives(edges, terms, monkeypatch):
    laminate, plate = jp.Laminate(CARBON, [20.0, -65.0, 40.0], 4e-3), jp.Plate(0.3, 0.2, edges)

    def results():
        found = [jp.vibrate(laminate, plate, n, solver=jp.Ritz(terms)).omega for n in (1, 4)]
        if edges != "FFFF":
            found.append(
                jp.buckle(laminate, plate, jp.EdgeLoad(-1.0, 0.0, 2.0), 2, solver=jp.Ritz(terms)).factors
            )
            load = jp.FunctionLoad(lambda x, y: x + y**2)
            found.append(jp.bend(laminate, plate, load, solver=jp.Ritz(terms)).deflection([0.1], 0.15))
        return np.concatenate(found)

    halves = results()
    monkeypatch.setattr("jaxplate._solvers.ritz.polynomial_basis._HALVES_FROM_TERMS", np.inf)
    np.testing.assert_allclose(halves, results(), rtol=1e-8)


def test_converges_from_above_and_knows_its_error():
    laminate = homogeneous(CARBON, 0.002, 45)
    coarse, fine, best = (
        jp.vibrate(laminate, jp.Plate(0.2, 0.2), model="clt", solver=jp.Ritz(n)) for n in (8, 12, 26)
    )
    assert coarse.omega > fine.omega > best.omega
    for result in (coarse, fine):
        assert 1 < result.truncation_error() / (result.omega[0] / best.omega[0] - 1) < 4
    navier = jp.vibrate(laminate, jp.Plate(0.2, 0.2), model="clt", solver=NAVIER)
    assert navier.omega[0] / best.omega[0] == approx(1.3, abs=0.02)
    assert navier.coupling == approx(1.3**2 - 1, rel=0.2)


def test_a_cantilever_strip_is_a_timoshenko_beam():
    beam, load = homogeneous(jp.Material.isotropic(1.0, 0.0), 0.2), jp.UniformLoad(1.0)
    bent = jp.bend(beam, jp.Plate(1.0, 0.5, "CFFF"), load, model=jp.FoSDT(5 / 6), solver=jp.Ritz((5, 2)))
    assert bent.max_deflection() == approx(12 / (8 * 0.2**3) + 1 / (2 * 5 / 6 * 0.5 * 0.2), rel=1e-10)
    assert bent.stress(0.0, 0.2, 0.1).xx == approx(-3 / 0.2**2, rel=1e-9)
    assert bent.stress(0.0, 0.2, 0.0).xz == approx(1.5 / 0.2, rel=1e-9)


def test_in_plane_modes_of_a_free_plate():
    """With nu = 0, a free strip stretches at omega = pi c / a."""
    result = jp.vibrate(
        homogeneous(jp.Material.isotropic(1.0, 0.0, 1.0), 0.2),
        jp.Plate(1.0, 0.3, "FFFF"),
        8,
        model="clt",
        solver=jp.Ritz((10, 3)),
    )
    closest = np.argmin(np.abs(result.omega - np.pi))
    assert result.omega[closest] == approx(np.pi, rel=1e-9) and result.transverse_share[closest] < 1e-12
