"""Zones, holes, supports and steered plies against published values, with the default model and terms.

docs/validation.md names the sources.
"""

from dataclasses import replace

import jax
import numpy as np
import pytest
from specimens import ALUMINIUM, CARBON, approx

import jaxplate as jp
from jaxplate._analysis.inserts import edge_factor

THIN = 1e-3  # of a side
SHEET = jp.Laminate(ALUMINIUM, [0.0], THIN)
RIGIDITY = 70e9 * THIN**3 / 12 / (1 - 0.3**2)
UNIT_FORCE, UNIT_OMEGA = np.pi**2 * RIGIDITY, np.sqrt(RIGIDITY / 2700 / THIN)


def with_a_hole(diameter, edges="SSSS", **options):
    return jp.Plate(1, 1, edges, holes=[jp.Hole(0.5, 0.5, diameter)], **options)


def on_supports(inset, stiffness=None):
    places = (inset, 1 - inset)
    return jp.Plate(
        1, 1, "FFFF", supports=[jp.Support(x, y, 0.01, stiffness) for x in places for y in places]
    )


@pytest.mark.parametrize(
    ("diameter", "straight", "uniform", "shear"),
    [(0.1, 3.874, 3.840, 8.543), (0.3, 3.518, 3.227, 5.456), (0.5, 3.931, 2.903, 3.032)],
)
@pytest.mark.slow
def test_a_square_with_a_hole_buckles(diameter, straight, uniform, shear):
    push, plate = jp.EdgeLoad(-UNIT_FORCE), with_a_hole(diameter)
    found = [
        jp.buckle(SHEET, plate, push),
        jp.buckle(SHEET, with_a_hole(diameter, loaded_edges="uniform"), push),
        jp.buckle(SHEET, plate, jp.EdgeLoad(Nxy=UNIT_FORCE)),
    ]
    assert [float(own.factors[0]) for own in found] == approx([straight, uniform, shear], rel=0.01)


@pytest.mark.parametrize(
    ("edges", "wanted"),
    [
        ("SSSS", (19.533, 19.482, 22.447)),
        pytest.param("CCCC", (35.80, 39.35, 56.43), marks=pytest.mark.slow),
    ],
)
def test_a_square_with_a_hole_vibrates(edges, wanted):
    found = [float(jp.vibrate(SHEET, with_a_hole(d, edges)).omega[0]) / UNIT_OMEGA for d in (0.1, 0.3, 0.5)]
    assert found == approx(wanted, rel=0.01)


@pytest.mark.slow
def test_a_free_square_on_four_supports():
    assert jp.vibrate(SHEET, on_supports(0.0), 4).omega / UNIT_OMEGA == approx(
        [7.111, 15.770, 15.770, 19.596], rel=0.01
    )
    assert jp.vibrate(SHEET, on_supports(0.1), 4).omega[:3] / UNIT_OMEGA == approx(
        [12.774, 19.596, 23.74], rel=0.01
    )
    bent = jp.bend(SHEET, on_supports(0.0), jp.UniformLoad(1.0))
    assert bent.max_deflection() * RIGIDITY == approx(0.025507, rel=0.01)
    assert bent.reactions == approx([-0.25] * 4, rel=1e-4)


@pytest.mark.slow
def test_three_springs_carry_a_force_as_statics_says():
    places, stiffness = np.array([[0.1, 0.2], [0.9, 0.1], [0.4, 0.9]]), 5.0
    plate = jp.Plate(1, 1, "FFFF", supports=[jp.Support(*at, 0.02, stiffness) for at in places])
    bent = jp.bend(SHEET, plate, jp.UniformLoad(2.0))
    shares = np.linalg.solve(np.vstack([np.ones(3), places.T]), [2.0, 1.0, 1.0])
    assert bent.reactions == approx(-shares, rel=1e-4)
    assert [float(bent.deflection(*at)) for at in places] == approx(shares / stiffness, rel=1e-3)


@pytest.mark.slow
def test_stepped_plates():
    metal = jp.Material.isotropic(70e9, 0.25, 2700.0)
    push = jp.EdgeLoad(-(np.pi**2) * 70e9 * THIN**3 / 12 / (1 - 0.25**2))
    for ratio, wanted in ((0.6, 1.0246), (0.8, 2.3442), (1.4, 4.6663)):
        step = jp.Zone(jp.Laminate(metal, [0.0], ratio * THIN), (1, 2), (0, 1), "mid-plane")
        plate = jp.Plate(2, 1, zones=[step], loaded_edges="uniform")
        assert jp.buckle(jp.Laminate(metal, [0.0], THIN), plate, push).factors[0] == approx(wanted, rel=0.01)
    step = jp.Zone(jp.Laminate(ALUMINIUM, [0.0], THIN / 2), (0.75, 1), (0, 1), "mid-plane")
    omega = jp.vibrate(SHEET, jp.Plate(1, 1, zones=[step]), 3).omega
    assert omega / UNIT_OMEGA / np.pi**2 == approx([1.6290, 4.0489, 4.3414], rel=0.01)


@pytest.mark.slow
def test_a_constrained_layer_over_all_of_a_plate_and_over_its_middle():
    steel = jp.Material.isotropic(207e9, 0.334, 7800.0)
    damper = jp.Material.isotropic(2 * 1.49 * 4e6, 0.49, 2000.0, loss_factor=0.38)
    base, covered = jp.Laminate(steel, [0.0], 5e-3), jp.Laminate([steel, damper, steel], [0, 0, 0], 5e-3)
    for span, omega, loss_factor in (((0, 0.4), 975.0, 0.04385), ((0.1, 0.3), 857.0, 0.0076)):
        modes = jp.vibrate(base, jp.Plate(0.4, 0.4, zones=[jp.Zone(covered, span, span)]))
        assert [float(modes.omega[0]), float(modes.loss_factors[0])] == approx([omega, loss_factor], rel=0.01)


@pytest.mark.slow
def test_a_steered_square_buckles():
    """The source has no D16 and D26, and 32 plies in this order have next to none."""
    tape = replace(CARBON, E2=10.273e9, G12=7.1705e9)
    signs = np.array([1, -1, -1, 1, -1, 1, 1, -1] * 2)
    signs = np.r_[signs, signs[::-1]]
    plate = jp.Plate(1, 1, steering=jp.Steering(np.array([[0.0, -75.0]])[..., None] * signs, mirrored=True))
    found = jp.buckle(jp.Laminate(tape, 90.0 * signs, THIN / 32), plate, jp.EdgeLoad(-181e9 * THIN**3))
    assert found.factors[0] == approx(3.135, rel=0.01)


@pytest.mark.parametrize(
    ("sides", "rule", "wanted"),
    [
        pytest.param((6, 1.5), {}, 1 / 3.754, marks=pytest.mark.slow),
        pytest.param((3, 0.5), {}, 1 / 5.007, marks=pytest.mark.exhaustive),
        pytest.param((20, 20), {}, 1 / 3.648, marks=pytest.mark.exhaustive),
        pytest.param((20, 20), {"point_distance": 0.04}, 0.5728, marks=pytest.mark.exhaustive),
        pytest.param((20, 20), {"average_distance": 0.15}, 0.6189, marks=pytest.mark.exhaustive),
    ],
)
def test_the_strength_of_a_strip_with_a_hole(sides, rule, wanted):
    """In inches and pounds. One ply stands for the laminate, and only its stress along x can fail it."""
    compliance = np.linalg.inv(
        10 * np.array([[1841084, 330697.9, 0], [330697.9, 758748.5, 0], [0, 0, 355712.8]])
    )
    (e1, e2, g12), nu12 = 1 / np.diag(compliance), -compliance[0, 1] / compliance[0, 0]
    strength = jp.Strength(Xt=1e3, Xc=1e9, Yt=1e9, Yc=1e9, S12=1e9)
    ply = jp.Material(e1, e2, 1e6, g12, 5e5, 5e5, nu12, 0.3, 0.3, strength=strength)
    plate = jp.Plate(*sides, holes=[jp.Hole(sides[0] / 2, sides[1] / 2, 0.25, **rule)])
    ratio = jp.StrengthRatio(edge_load=jp.EdgeLoad(100.0), criteria=["max-stress"], stability=False)
    verdict = jp.assess(jp.Laminate(ply, [0.0], 0.1), plate, ratio)
    (value,), (error,) = verdict.values.values(), verdict.errors.values()
    assert value == approx(wanted, rel=0.03)
    assert value / (1 + error) <= 1.005 * wanted


@pytest.mark.slow
def test_an_insert_pulls_out_at_the_force_of_the_handbook():
    face = jp.Material.isotropic(70e9, 0.3, 2700.0, strength=jp.Strength(yield_stress=1e12))
    core = jp.Material.isotropic(364e6, 0.3, 60.0, core=True, strength=jp.Strength(S13=1e6, S23=1e6))
    sandwich = jp.Laminate([face, core, face], [0, 0, 0], [0.5e-3, 20e-3, 0.5e-3])
    plate = jp.Plate(0.6, 0.6, supports=[jp.Support(0.3, 0.3, 0.02)])
    bent = jp.bend(sandwich, plate, jp.UniformLoad(1e4))
    failure = jp.strength(sandwich, bent, criteria=["core-shear"])
    assert failure.mode == "insert pull-out"
    assert -failure.ratio * bent.reactions[0] == approx(1674, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spans", "is_the_zone_weak"),
    [
        ([((0.49, 0.515), (0.49, 0.515))], True),
        ([((0.0, 0.02), (0.0, 0.02))], True),
        ([((0.49, 0.492), (0.0, 1.0))], True),
        ([((0.0, 0.47), (0.0, 1.0)), ((0.472, 1.0), (0.0, 1.0))], False),
    ],
)
def test_a_region_is_judged_however_small_it_is(spans, is_the_zone_weak):
    strong, weak = (
        jp.Laminate(replace(ALUMINIUM, strength=jp.Strength(yield_stress=limit)), [0.0], 4e-3)
        for limit in (300e6, 20e6)
    )
    own, other = (strong, weak) if is_the_zone_weak else (weak, strong)
    plate = jp.Plate(1, 1, zones=[jp.Zone(other, *span) for span in spans])
    assert jp.strength(own, edge_load=jp.EdgeLoad(200e3), plate=plate).ratio == approx(20 / 50, rel=1e-3)


@pytest.mark.slow
def test_the_core_round_a_small_strong_block_is_judged_beside_an_insert():
    """By equilibrium, the weak core carries the reaction less the pressure on the block."""
    core, face = jp.material("honeycomb-5052"), jp.material("aluminium")
    dense = replace(core, strength=replace(core.strength, S13=10e6, S23=10e6))
    own, block = (jp.Laminate([face, fill, face], [0.0] * 3, [4e-4, 0.02, 4e-4]) for fill in (core, dense))
    zones, supports = [jp.Zone(block, (0.182, 0.218), (0.182, 0.218))], [jp.Support(0.2, 0.2, 0.03)]
    bent = jp.bend(
        own, jp.Plate(0.4, 0.4, zones=zones, supports=supports), jp.UniformLoad(85e3), solver=jp.Ritz(7)
    )
    capacity = 0.072 * 0.0204 * (core.strength.S13 + core.strength.S23)
    found = jp.strength(own, bent, criteria="core-shear")
    assert (found.mode, found.zone) == ("core shear", -1)
    assert 0.6 < found.ratio * (-bent.reactions[0] - 85e3 * 0.036**2) / capacity < 1


def test_a_hole_beside_an_insert_counts_as_a_free_edge():
    insert = jp.Support(0.012, 0.2, 0.02)
    by_an_edge = edge_factor(insert, jp.Plate(0.4, 0.4, "FSSS"))
    by_a_hole = edge_factor(replace(insert, x=0.252), jp.Plate(0.4, 0.4, holes=[jp.Hole(0.2, 0.2, 0.08)]))
    assert by_a_hole == approx(by_an_edge, rel=1e-9) and by_a_hole > 1.5


def test_the_mass_has_the_zones_and_not_the_holes():
    thicker = jp.Laminate(ALUMINIUM, [0.0], 3 * THIN)

    def mass(diameter):
        # The border halves the hole.
        zone, hole = jp.Zone(thicker, (0.0, 0.5), (0.2, 0.8)), jp.Hole(0.5, 0.5, diameter)
        return jp.Mass()(SHEET, jp.Plate(1, 1, zones=[zone], holes=[hole]))

    value, slope = jax.value_and_grad(mass)(0.2)
    assert value == approx(2700 * THIN * (1.6 - 2 * np.pi * 0.1**2))
    assert slope == approx(-2700 * THIN * np.pi * 0.2)


HOLE, ZONE = jp.Hole(0.5, 0.5, 0.2), jp.Zone(SHEET, (0.1, 0.4), (0.1, 0.4))


@pytest.mark.parametrize(
    ("edges", "details", "words"),
    [
        ("SSSS", {"zones": [ZONE, replace(ZONE, x=(0.3, 0.6))]}, "overlaps an earlier zone"),
        ("SSSS", {"zones": [replace(ZONE, y=(0.8, 1.1))]}, "reaches beyond the plate along y"),
        ("SSSS", {"holes": [replace(HOLE, x=0.05)]}, "crosses or touches an edge"),
        ("SSSS", {"holes": [HOLE, replace(HOLE, x=0.65)]}, "overlaps an earlier hole"),
        ("SSSS", {"holes": [HOLE], "supports": [jp.Support(0.6, 0.5, 0.02)]}, "reaches into a hole"),
        ("FFFF", {"supports": [jp.Support(at, at, 0.02) for at in (0.1, 0.5, 0.9)]}, "too few"),
    ],
)
def test_a_layout_that_cannot_be_is_refused(edges, details, words):
    with pytest.raises(jp.InputError, match=words):
        jp.Plate(1, 1, edges, **details)


@pytest.mark.parametrize(
    "analyse",
    [
        lambda plate: jp.vibrate(SHEET, plate, solver=jp.Navier()),
        lambda plate: jp.vibrate(SHEET, plate, model="refined"),
        lambda plate: jp.bend(SHEET, plate, jp.UniformLoad(1.0), large_deflection=True),
        lambda plate: jp.warpage(SHEET, plate, jp.Environment(-100.0)),
        lambda plate: jp.assess(SHEET, plate, jp.TransmissionLoss(500.0)),
    ],
    ids=["navier", "refined", "large deflection", "warpage", "sound"],
)
@pytest.mark.parametrize("details", [{"holes": [HOLE]}, {"zones": [ZONE]}], ids=["hole", "zone"])
def test_what_is_not_built_is_refused(analyse, details):
    with pytest.raises(jp.InputError, match="cannot take"):
        analyse(jp.Plate(1, 1, **details))


@pytest.mark.slow
def test_straight_edges_stiffen_a_buckled_plate():
    loads = jp.EdgeLoad(-1.5 * 4 * UNIT_FORCE)
    straight, uniform = (
        jp.bend(
            SHEET,
            jp.Plate(1, 1, imperfection=1e-2 * THIN, loaded_edges=kind),
            prestress=loads,
            large_deflection=True,
        ).max_deflection()
        for kind in ("straight", "uniform")
    )
    assert THIN < straight < 0.9 * uniform
