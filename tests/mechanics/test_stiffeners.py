"""Stiffened panels against NASA TP-2215, beam theory and plate theory."""

from dataclasses import replace

import numpy as np
import pytest
from specimens import ALUMINIUM, CARBON, FOAM_A, approx, centre

import jaxplate as jp

E, FEW = 70e9, {"solver": jp.Ritz(4)}
# Without Poisson's effect, a narrow panel is a beam.
METAL = replace(
    jp.Material.isotropic(E, 0.0, 2700.0, strength=jp.Strength(yield_stress=300e6)), alpha1=2e-5, alpha2=2e-5
)
SKIN = jp.Laminate(METAL, [0.0], 2e-3)
TAPE = jp.Material(131e9, 13e9, 13e9, 6.41e9, 6.41e9, 4.5e9, 0.38, 0.38, 0.4, 1600.0)


def tp_2215(panel):
    if panel == 1:
        skin = jp.Laminate(
            TAPE, jp.parse_layup("[±45/∓45/0/90]s"), 0.1397e-3 * np.array([1] * 5 + [9, 9] + [1] * 5)
        )
        blade = jp.Laminate(
            TAPE, jp.parse_layup("[±45/∓45/0]s"), 0.1397e-3 * np.array([1] * 4 + [2, 2] + [1] * 4)
        )
    else:
        skin, blade = (
            jp.Laminate(jp.Material.isotropic(72.4e9, 0.32, 2700.0), [0.0], t) for t in (2.134e-3, 1.473e-3)
        )
    blades = jp.Stiffener(blade, 0.127 * (np.arange(6) + 0.5), 0.03434 - skin.thicknesses.sum() / 2)
    return skin, jp.Plate(0.762, 0.762, stiffeners=[blades])


@pytest.mark.parametrize(
    ("panel", "forces", "wanted"),
    [
        pytest.param(1, (-1, 0, 1), 0.838, marks=pytest.mark.slow),
        *(
            pytest.param(*case, marks=pytest.mark.exhaustive)
            for case in [
                (1, (-1, 0, 0), 1.002),
                (1, (0, 0, 1), 1.547),
                (2, (-1, 0, 0), 0.972),
                (2, (0, 0, 1), 0.811),
                (2, (-1, 0, 1), 0.604),
            ]
        ),
    ],
)
def test_the_panels_of_nasa_tp_2215(panel, forces, wanted):
    found = jp.assess(*tp_2215(panel), jp.BucklingFactor(175.1e3 * jp.EdgeLoad(*forces)))
    assert found.values["buckling"] == approx(wanted, rel=0.005)


def beam(kind, **options):
    """Return a narrow panel on two supports, its area, and its second moment about the neutral axis."""
    stiffener = jp.Stiffener(SKIN, 0.03, 0.02, type=kind, **options)
    webs, top = {"blade": (1, 0.0), "T": (1, 0.02), "hat": (2, 0.02)}[kind]
    areas, heights = 2e-3 * np.array([0.06, 0.02 * webs, top]), np.array([0.0, 0.011, 0.021])
    arms = heights - areas @ heights / areas.sum()
    second_moment = areas @ (arms**2 + np.array([2e-3, 0.02, 2e-3]) ** 2 / 12)
    return jp.Plate(2.0, 0.06, "SFSF", stiffeners=[stiffener]), areas.sum(), second_moment


@pytest.mark.parametrize(
    "kind", ["blade", *(pytest.param(kind, marks=pytest.mark.slow) for kind in ("T", "hat"))]
)
def test_a_narrow_panel_bends_as_a_beam_under_its_weight(kind):
    plate, area, second_moment = beam(kind)
    weight = 2700 * area * 10
    assert jp.Mass()(SKIN, plate) == approx(2700 * area * 2.0)
    sag = centre(jp.bend(SKIN, plate, jp.Acceleration(10.0), **FEW))
    assert sag == approx(5 * weight * 2.0**4 / (384 * E * second_moment), rel=5e-3)


@pytest.mark.slow
def test_a_narrow_panel_buckles_and_vibrates_as_a_beam():
    plate, area, second_moment = beam("hat", side="bottom")
    found = jp.assess(SKIN, plate, [jp.BucklingFactor(jp.EdgeLoad(-1e3)), jp.Frequency()], solver=jp.Ritz(5))
    assert found.values["buckling"] * 1e3 * 0.06 == approx(np.pi**2 * E * second_moment / 4, rel=5e-3)
    assert found.values["frequency"] == approx(np.pi / 8 * np.sqrt(E * second_moment / 2700 / area), rel=5e-3)
    assert found.failure_modes[0].mode == "overall buckling"


@pytest.mark.slow
def test_the_tip_of_a_blade_yields_where_beam_theory_says():
    plate, area, second_moment = beam("blade")
    failure = jp.strength(SKIN, jp.bend(SKIN, plate, jp.UniformLoad(1e3), **FEW))
    arm = 0.021 - 0.011 * 0.02 * 2e-3 / area
    assert failure.ratio == approx(300e6 / (60 * 2.0**2 / 8 * arm / second_moment), rel=0.01)
    assert (failure.zone, failure.mode) == (0, "yield") and failure.x == approx(1.0, rel=0.01)


@pytest.mark.slow
def test_heat_bends_a_panel_whose_stiffener_expands_less():
    plate, area, second_moment = beam("blade")
    inert = jp.Laminate(replace(METAL, alpha1=0.0, alpha2=0.0), [0.0], 2e-3)
    plate = replace(plate, stiffeners=[replace(plate.stiffeners[0], laminate=inert)])
    curvature = 2e-5 * 0.06 * 2e-3 * (0.011 * 0.02 * 2e-3 / area) / second_moment
    bent = jp.bend(SKIN, plate, environment=jp.Environment(1.0), **FEW)
    assert centre(bent) == approx(-curvature * 2.0**2 / 8, rel=0.01)


@pytest.mark.slow
def test_skin_and_stiffeners_share_an_end_load_at_one_strain_and_a_wall_cripples():
    wall = jp.Laminate(METAL, [0.0], 1e-3)
    plate = jp.Plate(0.3, 0.2, stiffeners=[jp.Stiffener(wall, [0.04, 0.12], 0.03)])
    stress = 1e4 * 0.2 / (0.2 * 2e-3 + 2 * 0.03 * 1e-3)
    pulled, pushed = (
        jp.assess(SKIN, plate, jp.StrengthRatio(edge_load=jp.EdgeLoad(force), stability=False), **FEW)
        for force in (1e4, -1e4)
    )
    assert pulled.values["strength"] == approx(300e6 / stress, rel=1e-4)
    first = pushed.failure_modes[0]
    assert (first.mode, first.zone) == ("crippling", 0) and first.applied == approx(stress, rel=1e-3)
    assert first.allowable == approx(300e6 * 1.63 * 30**-0.717, rel=1e-3)


@pytest.mark.parametrize(
    ("stiffener", "skin", "kind", "coefficients", "width"),
    [
        (
            jp.Stiffener(jp.Laminate(ALUMINIUM, [0.0], 5e-4), 0.1, 0.03),
            8e-3,
            "stiffener tripping",
            (1.27, 1.31),
            0.03,
        ),
        (
            jp.Stiffener(jp.Laminate(ALUMINIUM, [0.0], 5e-4), 0.1, 0.03, type="hat"),
            8e-3,
            "stiffener local buckling",
            (4.0, 6.97),
            0.03,
        ),
        (
            jp.Stiffener(jp.Laminate(ALUMINIUM, [0.0], 3e-3), 0.1, 0.02),
            5e-4,
            "skin buckling",
            (5.3, 5.5),
            0.1,
        ),
    ],
)
@pytest.mark.slow
def test_the_thinnest_strip_buckles_as_a_plate_and_is_named(stiffener, skin, kind, coefficients, width):
    """Beside a much thicker part a strip is clamped, and its coefficient is that of Timoshenko and Gere."""
    laminate, plate = jp.Laminate(ALUMINIUM, [0.0], skin), jp.Plate(0.24, 0.2, stiffeners=[stiffener])
    found = jp.assess(laminate, plate, jp.BucklingFactor(jp.EdgeLoad(-1e3)))
    area = jp.Mass()(laminate, plate) / 2700 / 0.24
    coefficient = (
        found.values["buckling"] * 1e3 * 0.2 / area / (np.pi**2 * E / 12 / 0.91 * (5e-4 / width) ** 2)
    )
    assert found.failure_modes[0].mode == kind and coefficients[0] < coefficient < coefficients[1]


@pytest.mark.slow
def test_axes_and_sides_do_not_matter():
    def results(angles, sides, edges, along, side, load, lift):
        laminate, wall = jp.Laminate(CARBON, angles, 1e-3), jp.Laminate(CARBON, [30, -30, -30, 30], 4e-4)
        stiffeners = [
            jp.Stiffener(wall, 0.08, 0.02, type="T", along=along[0], side=side[0]),
            jp.Stiffener(wall, 0.17, 0.015, along=along[1], side=side[1]),
        ]
        plate = jp.Plate(*sides, edges, stiffeners=stiffeners)
        bent = jp.bend(laminate, plate, jp.UniformLoad(lift), prestress=load, solver=jp.Ritz(3))
        return [bent.max_deflection(), jp.strength(laminate, bent).ratio]

    first = results([20, -40], (0.3, 0.2), "SCHF", "xy", ("top", "bottom"), jp.EdgeLoad(-3e3, 1e3, 2e3), 1e4)
    mirrored = results(
        [70, 130], (0.2, 0.3), "CSFH", "yx", ("top", "bottom"), jp.EdgeLoad(1e3, -3e3, 2e3), 1e4
    )
    assert mirrored == approx(first, rel=1e-4)


@pytest.mark.slow
def test_a_vanishing_stiffener_changes_nothing_and_a_free_panel_has_no_rigid_modes():
    laminate = jp.Laminate([CARBON, FOAM_A, CARBON], [20, 0, -50], [1e-3, 8e-3, 0.6e-3])
    for plain in (jp.Plate(0.4, 0.3, "SSCS"), jp.Plate(0.4, 0.3, "FFFF", radius=0.5)):
        stiffened = replace(plain, stiffeners=[jp.Stiffener(jp.Laminate(CARBON, [0.0], 1e-3), 0.1, 1e-6)])
        found, wanted = (
            jp.vibrate(laminate, plate, 3, solver=jp.Ritz(terms)).hertz
            for plate, terms in ((stiffened, 9), (plain, 16))
        )
        assert found == approx(wanted, rel=2e-3)


@pytest.mark.parametrize(
    ("stiffener", "options", "words"),
    [
        ({"at": [0.1, 0.5]}, {}, "lies off the plate, at place 2"),
        ({"at": 0.005, "type": "hat"}, {}, "lies off the plate"),
        ({"at": [0.1, 0.11], "type": "T"}, {}, "overlaps another"),
        ({"at": 0.1}, {"holes": [jp.Hole(0.2, 0.12, 0.05)]}, "runs through a hole"),
        ({"at": 0.1, "along": "y"}, {"radius": 1.0}, "cannot take stiffeners along y"),
        ({"at": 0.1}, {"taper": jp.Taper(np.ones((2, 1, 1)))}, "cannot take a taper"),
        ({"at": [0.1, 0.122], "type": "T", "side": "bottom"}, {"radius": 0.1}, "overlaps another"),
        ({"at": 0.15, "type": "T", "side": "bottom", "width": 0.14}, {"radius": 0.1}, "cuts into the skin"),
        ({"at": 0.1, "width": 0.01}, {}, "A blade has no width"),
        ({"at": 0.1, "type": "Z"}, {}, "type"),
    ],
)
def test_a_stiffener_that_cannot_be_is_refused(stiffener, options, words):
    with pytest.raises(jp.InputError, match=words):
        jp.Plate(0.4, 0.3, stiffeners=[jp.Stiffener(SKIN, height=0.02, **stiffener)], **options)


@pytest.mark.slow
def test_a_pressure_trips_the_blades_of_a_flat_panel():
    """CalculiX's shells buckle at 0.374 of this pressure."""
    laminate = jp.Laminate(jp.material("T300/5208"), [0, 90, 90, 0], 0.25e-3)
    plate = jp.Plate(0.6, 0.1, "SFSF", stiffeners=[jp.Stiffener(laminate, [0.025, 0.075], 0.03)])
    pressure, solver = jp.UniformLoad(-2e4), jp.Ritz((12, 5))
    assert jp.buckle(laminate, plate, pressure, solver=solver).factors[0] == approx(0.374, rel=0.01)
    found = jp.assess(laminate, plate, [jp.StrengthRatio(pressure) >= 1], solver=solver)
    assert not found.passed and found.failure_modes[0].mode == "stiffener tripping"


@pytest.mark.slow
def test_held_clamps_press_a_heated_stiffener_as_an_end_load_does():
    blade = jp.Stiffener(jp.Laminate(METAL, [0.0], 1e-3), 0.05, 0.04)
    plate, skin = jp.Plate(0.15, 0.1, "CSCS", stiffeners=[blade]), jp.Laminate(METAL, [0.0], 4e-3)
    by_heat = jp.buckle(skin, replace(plate, in_plane=("held", "free")), jp.Environment(60.0), **FEW)
    by_load = jp.buckle(skin, plate, jp.EdgeLoad(-E * 2e-5 * 60 * 4.4e-3), **FEW)
    assert by_heat.factors[0] == approx(by_load.factors[0], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("side", "sign"), [("top", 1), ("bottom", -1)])
def test_a_stiffener_has_the_temperature_of_its_face(side, sign):
    plate, area, second_moment = beam("blade", side=side)
    moment = 0.06 * 2e-3**2 / 12 + 0.5 * 0.02 * 2e-3 * 0.011 * (0.06 * 2e-3 / area)
    bent = jp.bend(SKIN, plate, environment=jp.Environment(gradient=sign * 1.0), **FEW)
    assert centre(bent) == approx(sign * 2e-5 * moment / second_moment * 2.0**2 / 8, rel=0.01)


@pytest.mark.slow
def test_a_barely_curved_panel_with_free_edges_buckles_as_a_flat_one():
    flat = jp.Plate(0.4, 0.03, "SFSF", stiffeners=[jp.Stiffener(SKIN, 0.015, 0.015)])
    found, wanted = (
        jp.buckle(SKIN, plate, jp.EdgeLoad(-1e3), pressure=jp.UniformLoad(1e4), solver=jp.Ritz(9)).factors[0]
        for plate in (replace(flat, radius=1e3), flat)
    )
    assert found == approx(wanted, rel=1e-3)


@pytest.mark.slow
def test_a_stiffener_that_is_buried_in_a_zone_cannot_pass():
    pad = jp.Zone(jp.Laminate(METAL, [0.0], 8e-3), (0.0, 0.4), (0.005, 0.025))
    plate = jp.Plate(0.4, 0.03, "SFSF", zones=[pad], stiffeners=[jp.Stiffener(SKIN, 0.015, 0.01)])
    found = jp.assess(SKIN, plate, [jp.Frequency() >= 1], model="clt", **FEW)
    assert not found.passed and any("60% of the height" in text for text in found.doubts)
