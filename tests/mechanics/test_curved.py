"""Curved plates against published values and closed forms. docs/validation.md names the sources."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from specimens import ALUMINIUM, CARBON, FOAM_A, approx, centre

import jaxplate as jp

M1 = jp.Material(25, 1, 1, 0.5, 0.5, 0.2, 0.25, 0.25, 0.25, 1.0)
QUASI_ISOTROPIC = jp.Laminate(CARBON, jp.parse_layup("[±45/0/90]s"), 0.2e-3)
BAY = jp.Plate(0.5, 0.4, radius=1.0)
FEW = {"solver": jp.Ritz(6)}


def sheet(thickness, nu=0.3, **constants):
    """Return a sheet of unit modulus and density, and its bending stiffness."""
    material = replace(jp.Material.isotropic(1.0, nu, 1.0), **constants)
    return jp.Laminate(material, [0.0], thickness), thickness**3 / 12 / (1 - nu**2)


@pytest.mark.parametrize(
    ("angles", "slenderness", "wanted"),
    [([0, 90, 0], 100, 20.332), ([0, 90, 0], 10, 12.208), ([0, 90], 10, 8.9083), ([90, 0], 10, 9.0222)],
)
def test_the_frequencies_of_reddy_and_liu(angles, slenderness, wanted):
    laminate = jp.Laminate(M1, angles, 1 / slenderness / len(angles))
    modes = jp.vibrate(laminate, jp.Plate(1, 1, radius=5.0), model=jp.FoSDT(5 / 6))
    assert modes.omega[0] * slenderness == approx(wanted, rel=1e-4)


def test_a_clamped_panel_and_a_fan_blade_vibrate():
    laminate, rigidity = sheet(0.01)
    omega = jp.vibrate(laminate, jp.Plate(1, 1, "CCCC", radius=2.0), 3).omega
    assert omega * np.sqrt(0.01 / rigidity) == approx([98.99, 118.56, 150.73], rel=1e-3)
    steel = jp.Laminate(jp.Material.isotropic(206.85e9, 0.3, 7857.2), [0.0], 3.048e-3)
    hertz = jp.vibrate(steel, jp.Plate(0.3048, 0.3048, "CFFF", radius=0.6096), 4).hertz
    assert hertz == approx([85.8, 138.3, 246.8, 341.8], rel=1e-3)


def test_axial_buckling_and_its_knockdown():
    (laminate, rigidity), plate = sheet(1 / 200), jp.Plate(1, 1, radius=4.0)
    push = jp.EdgeLoad(-(np.pi**2) * rigidity)
    perfect, halved, default, flat = (
        float(jp.buckle(laminate, each, push).factors[0])
        for each in (*(replace(plate, buckling_knockdown=share) for share in (1, 0.5, None)), jp.Plate(1, 1))
    )
    assert perfect == approx(33.47, rel=1e-3)
    assert halved == approx((perfect + flat) / 2)
    # NASA SP-8007 rounds the constant of its formula for a metal, by 0.1 %.
    share = 1 - 0.901 * (1 - np.exp(-np.sqrt(800) / 16))
    assert default == approx(flat + share * (perfect - flat), rel=2e-3)


@pytest.mark.slow
def test_the_roof_of_scordelis_and_lo_sags_under_its_weight():
    roof = jp.Laminate(jp.Material.isotropic(4.32e8, 0.0, 360.0), [0.0], 0.25)
    bent = jp.bend(roof, jp.Plate(50, 25 * np.radians(80), "SFSF", radius=25.0), jp.Acceleration(-1.0))
    field = bent._stresses
    x, y = (
        side.values(at, size)
        for side, at, size in zip(field.functions, (0.5, 0.0), field.amplitudes.shape[1:], strict=True)
    )
    along_the_arc, normal = (x @ field.amplitudes @ y)[np.array([1, -1])]
    assert normal == approx(bent.deflection(25, 0))
    assert 0.3006 < -normal * np.cos(np.radians(40)) - along_the_arc * np.sin(np.radians(40)) < 0.3024


@pytest.mark.parametrize(("model", "tolerance"), [("ite-wf", 0.015), ("refined", 0.002)])
@pytest.mark.slow
def test_the_deflections_of_varadan_and_bhaskar(model, tolerance):
    for slenderness, wanted in ((4, 4.009), (10, 1.223), (50, 0.5495), (100, 0.4715)):
        laminate, plate = (
            jp.Laminate(M1, [90, 0, 90], 1 / slenderness / 3),
            jp.Plate(4, np.pi / 4, radius=1.0),
        )
        bent = jp.bend(laminate, plate, jp.SineLoad(1.0), face="bottom", model=model)
        assert 250 * centre(bent) / slenderness**3 == approx(wanted, rel=tolerance)


@pytest.mark.slow
def test_a_hinged_arch_buckles_under_a_pressure_that_follows_it():
    """Timoshenko and Gere: p = (pi^2 / alpha^2 - 1) D / R^3."""
    (laminate, rigidity), half_angle = sheet(1e-3, nu=0.0), np.pi / 3
    arch = jp.Plate(0.2, 2 * half_angle, "FHFH", radius=1.0, buckling_knockdown=1)
    factor = jp.BucklingFactor(pressure=jp.UniformLoad(-rigidity))(laminate, arch)
    assert factor == approx(np.pi**2 / half_angle**2 - 1, rel=1e-3)


@pytest.mark.slow
def test_a_pressure_that_ny_balances_bends_nothing():
    pressure, forces = jp.UniformLoad(5e4), jp.EdgeLoad(2.5e4, 5e4)
    balanced, alone = (
        jp.bend(QUASI_ISOTROPIC, BAY, load, prestress=forces, **FEW) for load in (pressure, None)
    )
    assert balanced.max_deflection() < 1e-9 * alone.max_deflection()
    flat = jp.strength(QUASI_ISOTROPIC, edge_load=forces).ratio
    assert jp.strength(QUASI_ISOTROPIC, balanced).ratio == approx(flat, rel=1e-5)


@pytest.mark.slow
def test_a_pressure_on_the_outside_buckles_a_panel_and_lowers_its_frequency():
    plate, pressure = replace(BAY, buckling_knockdown=1), jp.UniformLoad(-1e3)
    factor = float(jp.buckle(QUASI_ISOTROPIC, plate, pressure, **FEW).factors[0])
    near, unloaded = (
        jp.vibrate(QUASI_ISOTROPIC, plate, pressure=pressure * share, **FEW).hertz[0]
        for share in (0.999 * factor, 0)
    )
    assert near < 0.05 * unloaded
    verdict = jp.assess(QUASI_ISOTROPIC, plate, jp.StrengthRatio(pressure) >= 1.1 * factor, **FEW)
    assert verdict.values["strength"] > 2 * factor and not verdict.passed


@pytest.mark.slow
def test_bending_pulls_the_plies_of_a_curved_strip_apart():
    """A moment M that opens the arc brings the stress 3 M / (2 R h) through the middle."""
    laminate, strip = sheet(0.02, nu=0.0)[0], jp.Plate(0.2, 1.0, "FCFF", radius=1.0)
    for model in ("ite-wf", "refined"):
        bent = jp.bend(laminate, strip, jp.LineLoad(1.0, (0, 0.2), 1.0), model=model, solver=jp.Ritz(7))
        bottom, top = (bent.stress(0.1, 0.5, z).yy for z in (-0.01, 0.01))
        moment = (bottom - top) * 0.02**2 / 12
        assert moment == approx(np.sin(0.5), rel=0.01)
        if model == "ite-wf":  # sigma_zz of the refined model is a straight line
            assert bent.stress(0.1, 0.5, 0.0).zz == approx(1.5 * moment / 0.02, rel=0.01)


@pytest.mark.parametrize("edges", ["FFFF", "SSFF", "CSHR"])
@pytest.mark.slow
def test_a_huge_radius_changes_nothing(edges):
    laminate = jp.Laminate([CARBON, FOAM_A, CARBON], [20, 0, -50], [1e-3, 8e-3, 0.6e-3])
    flat = jp.Plate(0.4, 0.3, edges, rotational_stiffness=500.0 if "R" in edges else None)

    def results(plate):
        found = [*jp.vibrate(laminate, plate, 3, solver=jp.Ritz(8)).hertz]
        return (
            found
            if edges == "FFFF"
            else [*found, jp.buckle(laminate, plate, jp.EdgeLoad(-1e3), **FEW).factors[0]]
        )

    assert results(replace(flat, radius=1e7)) == approx(results(flat), rel=1e-3)


@pytest.mark.slow
def test_a_free_half_cylinder_has_the_same_modes_on_both_kinds_of_terms():
    laminate, plate = sheet(0.01)[0], jp.Plate(1, 1, "FFFF", radius=1 / np.pi)
    on_splines = jp.vibrate(laminate, plate, 3, model="refined", solver=jp.Ritz(8)).omega
    assert jp.vibrate(laminate, plate, 3).omega == approx(on_splines, rel=3e-3)


@pytest.mark.slow
def test_a_zone_with_the_plates_own_stack_changes_nothing():
    laminate = jp.Laminate(jp.material("aluminium"), [0.0], 3e-3)
    plain = jp.Plate(0.4, 0.3, "SCSC", radius=0.8, in_plane="held", buckling_knockdown=1)
    loads = {
        "prestress": jp.EdgeLoad(-2e4, 1e4, 1e4),
        "environment": jp.Environment(5.0),
        "solver": jp.Ritz(8),
    }

    def results(plate):
        bent = jp.bend(laminate, plate, pressure := jp.UniformLoad(-2e4), **loads)
        return [
            centre(bent),
            jp.strength(laminate, bent).ratio,
            jp.vibrate(laminate, plate, pressure=pressure, **loads).hertz[0],
        ]

    zoned = replace(plain, zones=[jp.Zone(laminate, (0.1, 0.3), (0.0, 0.2))])
    assert results(zoned) == approx(results(plain), rel=0.01)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: jp.Plate(1, 7, radius=1.0), "beyond a full turn"),
        (lambda: jp.Plate(1, 1, radius=-2.0), "above zero"),
        (lambda: jp.Plate(1, 1, buckling_knockdown=0.5), "needs a radius"),
        (lambda: replace(BAY, buckling_knockdown=1.2), "at most 1"),
        (lambda: replace(BAY, supports=[jp.Support(0.2, 0.2, 0.02)]), "curvature cannot take point supports"),
        (lambda: jp.vibrate(sheet(0.6)[0], BAY), "1.67 times the thickness"),
        (lambda: jp.vibrate(QUASI_ISOTROPIC, BAY, solver=jp.Navier()), "Navier solver cannot take curvature"),
        (
            lambda: jp.bend(QUASI_ISOTROPIC, BAY, jp.UniformLoad(1.0), large_deflection=True),
            "large deflection",
        ),
    ],
)
def test_what_cannot_be_is_refused(make, words):
    with pytest.raises(jp.InputError, match=words):
        make()


@pytest.mark.slow
def test_a_traced_radius_that_is_too_small_gives_no_number():
    def frequency(radius):
        return jp.vibrate(
            jp.Laminate(ALUMINIUM, [0.0], 2e-3), replace(BAY, radius=radius), solver=jp.Ritz(4)
        ).hertz[0]

    assert np.isnan(jax.vmap(frequency)(np.array([1.0, 0.05, -1.0]))).tolist() == [False, True, True]
