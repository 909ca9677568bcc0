"""Panels in which two features meet, with default settings. Each case file names its right value's source."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest
from pytest import approx

import jaxplate as jp
from jaxplate._app.main import main

CASES = Path(__file__).with_name("combined")
TOLERANCES = {"deflection": 0.01, "buckling": 0.01, "strength": 0.03, "frequency": 0.01}
CARBON, METAL, FOAM = (jp.material(name) for name in ("T300/5208", "aluminium", "PMI-31"))
slow = pytest.mark.slow


@pytest.fixture
def analyze(capsys, tmp_path):
    def run(name, *changes):
        path, text = CASES / f"{name}.toml", (CASES / f"{name}.toml").read_text(encoding="utf-8")
        for old, new in changes:
            assert old in text
            text, path = text.replace(old, new), tmp_path / "case.toml"
            path.write_text(text, encoding="utf-8")
        code = main(["analyze", str(path), "--json", "--no-cache"])
        document = json.loads(capsys.readouterr().out)
        return code, document, {row["name"]: row for row in document["responses"]}

    return run


def case(name, right, missed, marks=slow):
    return pytest.param(name, right, missed, id=name, marks=marks)


@pytest.mark.parametrize(
    ("name", "right", "missed"),
    [
        case("avoid_ignores_heat", {"frequency: hot": 65.34}, ["avoid 60 to 100 Hz: hot"]),
        case(
            "cure_wrinkling_clamped",
            {"buckling: load 1": 1.186, "strength: load 1": 1.186},
            ["buckling: load 1", "strength: load 1"],
        ),
        case("deflection_skips_edge_load", {"deflection: push": 0.920}, ["deflection: push"], ()),
        case(
            "heat_wrinkling_with_tension",
            {"buckling: load 1": 0.795},
            ["buckling: load 1", "strength: load 1"],
        ),
        case(
            "loaded_free_edge_wrinkling",
            {"buckling: load 1": 1.231, "strength: load 1": 1.231},
            ["buckling: load 1", "strength: load 1"],
        ),
        case("moment_drops_free_edge", {"strength: load 1": 1.209}, ["strength: load 1"]),
        case("screened_out", {"strength: id 117": 1.357}, ["strength: id 117"]),
        case("strength_beyond_buckling", {"buckling: limit": 1.255}, ["strength: limit"], ()),
        case("strength_without_wrinkling", {"strength: push": 1.139}, ["strength: push"], ()),
    ],
)
def test_values_and_missed_limits(analyze, name, right, missed):
    code, _, rows = analyze(name)
    for response, value in right.items():
        assert rows[response]["value"] == approx(value, rel=TOLERANCES[rows[response]["quantity"]])
    assert (code, [response for response, row in rows.items() if row["met"] is False]) == (1, missed)


@slow
def test_a_buckled_plate_with_a_tiny_moment_yields_near_its_corner(analyze):
    """Von Kármán's equations give 1.598, by 7 × 7 sines and an Airy function of 10 × 10 polynomials.

    CalculiX's shells give 1.45, which the stated error must reach.
    """
    code, _, rows = analyze("moment_drops_large_deflection")
    strength = rows["strength: load 1"]
    assert strength["value"] == approx(1.598, rel=0.005)
    assert strength["value"] / (1 + strength["error"]) <= 1.45
    assert (code, strength["met"]) == (1, False)


@slow
def test_a_small_thick_sandwich_has_no_wave_that_is_longer_than_itself(analyze):
    code, _, rows = analyze("small_sandwich")
    assert code == 0 and rows["buckling: load 1"]["value"] == approx(2.1, rel=0.03)


@slow
def test_a_stiff_spring_is_read_as_a_clamp_is(analyze):
    code, _, sprung = analyze("stiff_spring_sandwich")
    _, _, clamped = analyze("stiff_spring_sandwich", ('"RRRR"\nrotational_stiffness = 1e8', '"CCCC"'))
    assert code == 1 and clamped["strength: load 1"]["value"] < sprung["strength: load 1"]["value"] < 1.74


@slow
def test_a_metal_sheet_with_one_damping_layer():
    sheet = jp.read_case(CASES / "free_layer_damping.toml")
    modes = jp.vibrate(sheet.laminate, sheet.plate, 4, solver=sheet.solver)
    bending = ~np.asarray(modes.in_plane)
    assert np.asarray(modes.hertz)[bending] == approx([33.09, 211.4, 601.6], rel=0.01)
    assert np.asarray(modes.loss_factors)[bending] == approx([0.0236, 0.0363, 0.0377], rel=0.1)


@slow
def test_the_modes_follow_from_the_band():
    board = jp.read_case(CASES / "board_random.toml")
    found = jp.random_response(board.laminate, board.plate, board.responses[-1].spectrum)
    assert found.rms_deflection == approx(0.023226 * 0.0254, rel=1e-3)
    assert found.rms_acceleration == approx(14.2 * 9.80665, rel=0.02)


@slow
def test_smoothing_invents_no_stress_in_the_corner_of_a_pane():
    pane = jp.read_case(CASES / "pane_corner_stress.toml")
    bent = jp.bend(
        pane.laminate, pane.plate, *pane.loads.values(), large_deflection=True, solver=jp.Ritz((20, 16))
    )
    smoothed, pointwise = (bent.stress(0.0, 0.0, -2.78e-3, smooth=smooth) for smooth in (True, False))
    assert (smoothed.xx, smoothed.yy, smoothed.xy) == (pointwise.xx, pointwise.yy, pointwise.xy)
    assert abs(smoothed.xy) == approx(43.9e6, rel=0.03) and max(abs(smoothed.xx), abs(smoothed.yy)) < 4e6


@pytest.mark.exhaustive
def test_the_strength_of_that_pane_is_within_its_stated_error(analyze):
    *_, rows = analyze("pane_corner_stress")
    assert rows["deflection: load 1"]["value"] == approx(51.79, rel=1e-3)
    assert rows["strength: load 1"]["value"] == approx(1.61, rel=rows["strength: load 1"]["error"])


@slow
def test_the_optimiser_keeps_a_hot_plate_clear_of_the_band():
    problem = jp.read_case(CASES / "avoid_ignores_heat_optimised.toml").problem
    best = jp.optimize(problem)
    hot = jp.vibrate(best.laminate, problem.plate, environment=jp.Environment(3.0)).hertz[0]
    assert best.feasible and 120 <= hot < 121


def test_a_strength_limit_needs_the_plate_to_reach_it(analyze):
    _, document, rows = analyze("strength_beyond_buckling")
    assert rows["strength: limit"]["value"] > 1.7 and "buckles at 1.25" in document["verdict"]
    assert rows["strength: limit"]["margin"] == approx(1.255 / 1.5 - 1, abs=2e-3)
    waiver = ("[analysis]", "[analysis]\nstability = false")
    for changes in ([waiver], [waiver, ("Nxy = 180", 'Nxy = 180\npressure = "1 Pa"')]):
        code, document, waived = analyze("strength_beyond_buckling", *changes)
        assert code == 0 and "stability = false" in document["unchecked"][0]
        assert waived["strength: limit"]["value"] == approx(rows["strength: limit"]["value"], rel=5e-3)


@slow
def test_the_optimiser_thickens_a_plate_until_it_reaches_its_strength_limit():
    stack, plate = jp.Stack([jp.Plies(METAL, jp.Between(5e-4, 8e-3), angle=0)]), jp.Plate(0.3, 0.3)

    def thickness(**waiver):
        limit = jp.StrengthRatio(edge_load=jp.EdgeLoad(Nx=-2e5), **waiver) >= 1.5
        best = jp.optimize(jp.Problem(stack, plate, minimize=jp.Mass(), subject_to=[limit]), starts=2)
        assert best.feasible
        return float(best.laminate.thickness)

    rigidity = 1.5 * 2e5 * 0.3**2 / (4 * np.pi**2)
    assert thickness() == approx((12 * (1 - 0.33**2) * rigidity / METAL.E1) ** (1 / 3), rel=5e-3)
    assert thickness(stability=False) == approx(1.5 * 2e5 / 276e6, rel=2e-3)


def test_a_load_beside_heat_does_not_make_up_for_it():
    laminate, cure = jp.Laminate(CARBON, jp.parse_layup("[0/90]s"), 2e-4), jp.Environment(-150.0)
    limits = [jp.StrengthRatio(edge_load=load, environment=cure) >= 1.5 for load in (None, jp.EdgeLoad(1.0))]
    alone, beside = (jp.assess(laminate, jp.Plate(0.3, 0.2), limit) for limit in limits)
    assert 1 < alone.values["strength"] < 1.5 < beside.values["strength"]
    assert (
        beside.margins["strength"] == alone.margins["strength"] and "heat or moisture alone" in beside.verdict
    )


def test_moments_and_shear_forces_add_to_the_stresses_of_a_pressure():
    """A long strip has the moment q b^2 / 8 at its middle, and the shear force q b / 2 at its edges."""
    sheet, plate, q = jp.Laminate(METAL, [0], 4e-3), jp.Plate(2.0, 0.2), jp.UniformLoad(1e4)
    alone = jp.assess(sheet, plate, jp.StrengthRatio(q)).values["strength"]
    doubled = jp.StrengthRatio(q, jp.Resultants(Mx=0.33 * 50.0, My=50.0))
    assert jp.assess(sheet, plate, doubled).values["strength"] == approx(float(alone) / 2, rel=2e-3)

    sandwich = jp.Laminate([METAL, FOAM, METAL], [0, 0, 0], [5e-4, 0.02, 5e-4])
    ratios = [
        jp.assess(
            sandwich, plate, jp.StrengthRatio(q, forces), model="ite-wf", solver=jp.Ritz((14, 7))
        ).values["strength"]
        for forces in (None, jp.Resultants(Qy=1e3))
    ]
    assert ratios[1] == approx(float(ratios[0]) / 2, rel=0.02)


def test_navier_keeps_the_rest_of_a_prestress_that_has_shear():
    sheet, plate, method = (
        jp.Laminate(METAL, [0], 3e-3),
        jp.Plate(0.3, 0.3),
        {"model": "clt", "solver": jp.Navier()},
    )
    critical = jp.buckle(sheet, plate, jp.EdgeLoad(Nx=-1.0), **method).factors[0]
    loads = None, jp.EdgeLoad(Nx=-critical / 2, Nxy=1e-3)
    found = jp.assess(
        sheet, plate, [jp.Deflection(jp.SineLoad(1e3), prestress=load) for load in loads], **method
    )
    assert found.values["deflection 2"] == approx(2 * float(found.values["deflection 1"]), rel=1e-9)
    assert any("shear load" in text for text in found.unchecked)


def test_a_face_on_springs_wrinkles_at_a_free_end_under_half_the_load():
    """A beam on a Winkler foundation takes 2 sqrt(k D) inside, and sqrt(k D) at its end. The units are mm."""
    face, core = jp.Material.isotropic(7e4, 0.3), jp.Material.honeycomb(100.0, 1e3, 1e3)
    sandwich = jp.Laminate([face, core, face], [0, 0, 0], [0.5, 20.0, 0.5])
    inside, at_the_end = (
        jp.assess(
            sandwich,
            jp.Plate(300.0, 200.0, edges),
            jp.BucklingFactor(jp.EdgeLoad(-1.0)),
            model="clt",
            solver=jp.Ritz(4),
        )
        ._estimates[0]
        .reading.short_waves
        for edges in ("SSSS", "SSFS")
    )
    assert inside == approx(2 * 2 * np.sqrt(100 / 10 * 7e4 * 0.5**3 / 12 / 0.91), rel=0.02)
    assert at_the_end == approx(float(inside) / 2, rel=0.02)


@slow
@pytest.mark.parametrize(
    ("edges", "response"),
    [
        ("CSFS", lambda forces, heat: jp.BucklingFactor(forces, environment=heat)),
        pytest.param(
            "SCSC",
            lambda forces, heat: jp.BucklingFactor(forces, environment=heat),
            marks=pytest.mark.exhaustive,
        ),
        (
            "SSSS",
            lambda forces, _: jp.StrengthRatio(
                jp.UniformLoad(1.0), jp.EdgeLoad(forces.Nx), criteria="yield", stability=False
            ),
        ),
    ],
    ids=["a free edge", "a plate that curls", "beyond buckling"],
)
def test_gradients_against_differences(edges, response):
    foam = jp.Material.isotropic(36e6, 0.38, 32.0, alpha=4e-5, core=True)

    def value(x):
        laminate = jp.Laminate([METAL, foam, CARBON], [0, 0, x[0]], x[1:4])
        if edges == "CSFS":
            laminate = jp.Laminate([CARBON, foam, CARBON], [x[0], 0, x[0]], [x[1], x[2], x[1]])
        if edges == "SSSS":
            laminate = jp.Laminate(METAL, [x[0]], 4 * x[1])
        asked = response(jp.Resultants(Nx=x[4], Nxy=1e4, Mx=100.0), jp.Environment(x[5]))
        (found,) = jp.assess(
            laminate, jp.Plate(0.2, 0.2, edges), asked, model="clt", solver=jp.Ritz(4)
        ).values.values()
        return found

    x = np.array([20.0, 4e-4, 0.03, 5e-4, -5e4, -40.0])
    step, compiled = (
        3e-4 * x * np.random.default_rng(0).normal(size=len(x)),
        jax.jit(jax.value_and_grad(value)),
    )
    difference = (compiled(x + step)[0] - compiled(x - step)[0]) / 2
    assert compiled(x)[1] @ step == approx(float(difference), rel=1e-3)


def test_a_metal_yields_under_a_shear_force():
    found = jp.assess(jp.Laminate(METAL, [0], 2e-3), None, jp.StrengthRatio(edge_load=jp.Resultants(Qx=1e6)))
    assert found.values["strength"] == approx(276e6 / (3**0.5 * 1.5 * 1e6 / 2e-3)) and not found.unchecked


def test_a_limit_on_buckling_sees_the_face_that_a_moment_wrinkles(analyze):
    changes = ("Nx = -130", "Mx = 6000"), ("strength = 1.5", "buckling = 1.5")
    code, _, rows = analyze("strength_without_wrinkling", *changes)
    # Each face takes the moment over their distance, and wrinkles at 0.7 times 105.8 N/mm.
    assert code == 1 and rows["buckling: push"]["value"] == approx(0.7 * 105.8 / (6000 / 30.4), rel=0.03)


def test_a_spring_lets_its_edge_slide_under_large_deflection():
    """A stiff one is then a clamp, which is as free in the plane."""
    laminate, how = jp.Laminate(jp.material("aluminium"), [0.0], 2e-3), {"solver": jp.Ritz(8)}
    sprung, clamped = jp.Plate(0.3, 0.2, "RRRR", rotational_stiffness=1e9), jp.Plate(0.3, 0.2, "CCCC")
    peaks = [
        float(jp.bend(laminate, plate, jp.UniformLoad(1e5), large_deflection=True, **how).max_deflection())
        for plate in (sprung, clamped)
    ]
    assert peaks[0] == approx(peaks[1], rel=1e-3)


def test_a_bending_frequency_has_its_in_plane_inertia():
    laminate, plate = jp.Laminate(jp.material("T300/5208"), [0, 90], 0.01), jp.Plate(0.3, 0.2)
    solver = jp.Ritz(8)
    true = float(jp.vibrate(laminate, plate, solver=solver).hertz[0])
    assert jp.Frequency()(laminate, plate, model="ite-wf", solver=solver) == approx(true, rel=1e-9)
