"""The open-hole and the bearing check: Lekhnitskii's solution, the rules for strength, and case files."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest
from pytest import approx

import jaxplate as jp
from jaxplate._analysis.calculator.lekhnitskii import forces_round_a_hole
from jaxplate._app.main import main
from jaxplate._core.staging.stage import stage

forces_at = stage(lambda *arguments: forces_round_a_hole(*arguments, TURNS))
TURNS = np.radians([40.0, 110.0, 200.0, 330.0])
RADII = np.array([1.0, 1.3, 1.3, 2.0])
A11, A22, A12, A66 = 1841084.0, 758748.5, 330697.9, 355712.8
SKEW = np.linalg.inv([[A11, A12, 2.1e5], [A12, A22, 9e4], [2.1e5, 9e4, A66]])
QUASI = jp.Laminate(jp.material("T300/5208"), jp.parse_layup("[0/±45/90]s"), 0.125e-3)
CASE = """version = 1
units = { length = "mm" }
laminate = { layup = "[0/±45/90]s", material = "T300/5208", ply_thickness = 0.125 }
limits = { strength = 1.5 }

[[holes]]
diameter = 6
point_distance = 1
width = 36

[[load_cases]]
name = "joint"
Nx = 30
bearing = [600, 200]
factor = 1.2
"""


def test_a_metal_has_the_stresses_of_kirsch():
    Nx, Ny, Nxy = far = np.array([100.0, -30.0, 50.0])
    compliance = np.array([[1, -0.3, 0], [-0.3, 1, 0], [0, 0, 2.6]])
    xx, yy, xy = np.asarray(forces_at(compliance, far, np.zeros(2), RADII)).T
    twice, square = np.exp(2j * TURNS), RADII**-2.0
    mean, deviator = (Nx + Ny) / 2, ((Nx - Ny) / 2 + 1j * Nxy) / twice
    radial = mean * (1 - square) + deviator.real * (1 - 4 * square + 3 * square**2)
    hoop = mean * (1 + square) - deviator.real * (1 + 3 * square**2)
    shear = deviator.imag * (1 + 2 * square - 3 * square**2)
    assert xx + yy == approx(radial + hoop, abs=1e-6)
    assert ((xx - yy) / 2 + 1j * xy) / twice == approx((radial - hoop) / 2 + 1j * shear, abs=1e-6)


def test_against_bjsfm():
    """The figures are from bjsfm 0.5.2, by Benjamin E. Taylor, for a diameter of 0.25."""
    open_hole = [
        [-65.2498, -92.6727, 77.7616],
        [200.2656, 45.0317, 56.2711],
        [-29.0319, -97.6768, 28.9574],
        [145.2529, -37.4816, 61.4578],
    ]
    loaded = [
        [-227.8464, -112.637, -326.2577],
        [109.8083, -6.4555, 72.7647],
        [2.9814, 18.6832, 4.0747],
        [-17.2246, 25.1334, 48.5864],
    ]
    found = forces_at(SKEW, np.array([100.0, -30.0, 50.0]), np.zeros(2), RADII)
    np.testing.assert_allclose(found, open_hole, atol=1e-4, rtol=0)
    found = np.asarray(forces_at(SKEW, np.zeros(3), 100 / 0.125 * np.array([0.75**0.5, 0.5]), RADII))
    np.testing.assert_allclose(found[1:], loaded[1:], atol=2e-4, rtol=0)
    # It cuts off a series, which shows on the rim. There the pressure itself is known.
    np.testing.assert_allclose(found[0], loaded[0], atol=0.095, rtol=0)
    (xx, yy, xy), normal = found[0], np.array([np.cos(TURNS[0]), np.sin(TURNS[0])])
    pressure = 2 * 100 / (np.pi * 0.125) * np.cos(np.radians(10))
    assert np.array([[xx, xy], [xy, yy]]) @ normal == approx(-pressure * normal, rel=1e-9)


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({}, approx(1 / 3.648, rel=2e-4)),
        ({"point_distance": 0.04}, approx(0.5728, abs=1e-4)),
        ({"average_distance": 0.15}, approx(0.6189, abs=1e-4)),
        ({"width": 1.5}, approx(1 / 3.754 / 1.002, rel=1e-3)),
        ({"width": 0.5}, approx(1 / 5.007 / 1.032, rel=1e-3)),
    ],
)
def test_notched_over_plain_strength_of_an_orthotropic_plate(options, wanted):
    strength = jp.Strength(Xt=1e3, Xc=1e9, Yt=1e9, Yc=1e9, S12=1e9)
    ply = jp.Material.transversely_isotropic(
        E1=A11 - A12**2 / A22, E2=A22 - A12**2 / A11, G12=A66, nu12=A12 / A22, strength=strength
    )
    failure = jp.hole_failure(
        jp.Laminate(ply, [0.0], 1.0), jp.EdgeLoad(1e3), 0.25, criteria="max-stress", **options
    )
    assert 1e3 / float(failure.forces[180, 0]) == wanted
    assert (
        float(failure.ratio) == approx(1e3 / np.max(failure.forces[:, 0]).item())
        and failure.mode == "fibre tension"
    )


def test_far_from_the_hole_it_is_the_plain_laminate_even_with_heat():
    loads, cure = jp.EdgeLoad(1e5, -2e4, 3e4), jp.Environment(-50.0)
    far = jp.hole_failure(QUASI, loads, 1e-3, point_distance=100.0, environment=cure)
    plain = jp.ply_failure(QUASI, loads, environment=cure)
    assert far.ply_ratios == approx(plain.ply_ratios.tolist(), rel=1e-7) and far.ply_modes == plain.ply_modes


@pytest.mark.parametrize(("bypass", "added"), [(0.0, 0.5), (2e4, 0.5), (-2e4, -0.5)])
def test_a_strip_reacts_the_bearing_on_the_side_of_the_bypass(bypass, added):
    strip = jp.hole_failure(QUASI, jp.EdgeLoad(Ny=bypass), 6e-3, bearing=(0, -900), width=0.03)
    far = jp.EdgeLoad(Ny=(bypass + added * 900 / 0.03) * (2 + 0.8**3) / 2.4)
    np.testing.assert_allclose(
        strip.forces, jp.hole_failure(QUASI, far, 6e-3, bearing=(0, -900)).forces, atol=1e-4
    )


@pytest.mark.slow
def test_the_gradient_of_an_open_hole_at_a_double_root():
    def ratio(x):
        laminate = jp.Laminate(
            QUASI.materials, QUASI.angles + x[0] * np.array([1, 2, 0, 0, 0, 0, 2, 1]), 1.25e-4
        )
        return jp.hole_failure(
            laminate, jp.EdgeLoad(1e5, 0, 2e4), 6e-3 + 1e-4 * x[1], point_distance=1e-3
        ).ratio

    both = jax.jit(jax.value_and_grad(ratio))
    differences = [(both(step)[0] - both(-step)[0]) / 2e-4 for step in 1e-4 * np.eye(2)]
    assert both(np.zeros(2))[1] == approx(np.array(differences), rel=1e-6)


def test_what_the_solution_cannot_take():
    pull = jp.EdgeLoad(1e5)
    for loads, diameter, options, wanted in (
        (jp.Resultants(Mx=1.0), 6e-3, {}, "and no Mx"),
        (jp.Environment(5.0), 6e-3, {}, "loads must be"),
        (pull, -1.0, {}, "diameter must be above zero"),
        (pull, 6e-3, {"bearing": 5.0}, "along x and along y"),
        (pull, 6e-3, {"width": 0.01}, "at least 2 diameters"),
        (pull, 6e-3, {"point_distance": 1e-3, "average_distance": 1e-3}, "and not both"),
    ):
        with pytest.raises(jp.InputError, match=wanted):
            jp.hole_failure(QUASI, loads, diameter, **options)
    with pytest.warns(UserWarning, match="unsymmetric"):
        jp.hole_failure(jp.Laminate(QUASI.materials, np.sort(QUASI.angles), 1.25e-4), pull, 6e-3)


@pytest.fixture
def analyze(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JAXPLATE_NO_CACHE", "1")

    def run(old="", new="", *flags):
        Path("case.toml").write_text(CASE.replace(old, new), encoding="utf-8")
        return main(["analyze", "case.toml", *flags]), *capsys.readouterr()

    return run


@pytest.mark.parametrize("bypass", [30, 0])
def test_a_case_with_no_plate_judges_its_hole_against_the_strength_limit(analyze, bypass):
    options = {"bearing": (720, 240), "point_distance": 1e-3, "width": 0.036}
    wanted = jp.hole_failure(QUASI, jp.EdgeLoad(1.2e3 * bypass), 6e-3, **options)
    bound = float(wanted.ratio) * (1.01 if bypass else 0.99)
    text = CASE.replace("Nx = 30", f"Nx = {bypass}").replace("1.5", repr(bound))
    code, out, _ = analyze(CASE, text, "--json")
    document = json.loads(out)
    assert code == bool(bypass) and document["unused"] == []
    row, (check,) = document["failure_modes"][0], document["hole"]["load_cases"]
    assert row["governs"] and row["met"] == (not bypass) and row["mode"] == f"{wanted.mode} at the hole"
    assert (row["ratio"], row["x"], row["y"]) == approx(
        np.array([wanted.ratio, 1e3 * wanted.x, 1e3 * wanted.y])
    )
    assert check["ratio"] == approx(float(wanted.ratio)) and check["ply"] == row["ply"] == wanted.ply + 1
    case = jp.read_case("case.toml")
    assert jp.assess(case.laminate, None, case.responses).passed == (not bypass)


@pytest.mark.parametrize(
    ("old", "new", "wanted"),
    [
        ("90]s", "90]", "holes[1]: an unsymmetric laminate"),
        ("Nx = 30", "Qx = 30", "load_cases[1].Qx: the check of a hole takes"),
        ("width = 36", "width = 11", "holes[1].width: must be at least 2 diameters"),
        ("width = 36", "x = 11", "holes[1].x: not used here"),
        ("width = 36", "[[holes]]\ndiameter = 5", "holes[2]: a case with no [plate] has one hole"),
        ("diameter = 6", "diameter = [6, 5]", "an ellipse needs a [plate]"),
        ("[600, 200]", "600", "bearing: expected the force [along x, along y]"),
        ("width = 36", "[plate]\na = 90\nb = 90", "holes[1].x: missing"),
        ("width = 36", "x = 9\ny = 9\n[plate]\na = 90\nb = 90", "bearing: a fastener's force needs"),
    ],
)
def test_a_fault_in_the_case_file_has_its_place(analyze, old, new, wanted):
    code, _, err = analyze(old, new)
    assert code == 2 and wanted in " ".join(err.split())
