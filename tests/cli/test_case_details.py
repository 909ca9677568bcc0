"""Zones, holes, supports, steering and tapers in case files: what is built, written back and refused."""

import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import jaxplate as jp
from jaxplate._case.case import load_case
from jaxplate._case.detail_writer import with_details
from jaxplate._case.requests import requests_of
from jaxplate._case.unused import unused_keys
from jaxplate._case.writer import write_tables
from jaxplate._core.details import Zone
from jaxplate._core.ply_fields import Steering, Taper

PLAIN = """\
version = 1
units = { length = "mm" }

[laminate]
layup = "[±45]s"
material = "T300/5208"
ply_thickness = 0.25

[plate]
a = 400
b = 200
"""
ZONE = '[[zones]]\nx = [100, 300]\ny = [0, 200]\nlayup = "[±45/0]s"\n'
HOLE = "[[holes]]\nx = 200\ny = 100\ndiameter = 50\n"
CORNERS = [f"{{ x = {x}, y = {y}, diameter = 10 }}" for x in (20, 380) for y in (20, 180)]
SUPPORTS = f"supports = [{', '.join(CORNERS)}]\n"
STEERED = 'layup = "[±<70|20>]s"\nsteer_along = "y"'
TAPER = 'layup = "[±45]s"\ntaper = { factors = [[1], [2]] }'


def written(extra="", layup=None):
    text = PLAIN if layup is None else PLAIN.replace('layup = "[±45]s"', layup)
    Path("case.toml").write_text(text + extra, encoding="utf-8")
    return "case.toml"


def load(**keys):
    return "[[load_cases]]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())


def asked_for(path):
    return {request.key for request in requests_of(load_case(path))}


def test_every_detail_reaches_the_plate_in_si_units():
    plate = 'loaded_edges = "Uniform"\n'
    plate += 'supports = [{ x = 30, y = 40, diameter = "1 cm", stiffness = "2 kN/mm" }]\n'
    hole = HOLE.replace("50", '[50, "1 in"]') + "average_distance = 3\n"
    case = jp.read_case(written(plate + ZONE + 'flush = "top"\n' + hole, STEERED))
    (zone,), (hole,), (support,) = case.plate.zones, case.plate.holes, case.plate.supports
    assert (*zone.x, *zone.y) == approx((0.1, 0.3, 0, 0.2)) and zone.flush == "top" and zone.steering is None
    assert zone.laminate.angles.tolist() == [45, -45, 0, 0, -45, 45]
    assert (
        zone.laminate.thickness == approx(1.5e-3) and zone.laminate.materials[0] is case.laminate.materials[0]
    )
    assert (hole.x, hole.y, *hole.diameter, hole.average_distance) == approx((0.2, 0.1, 0.05, 0.0254, 3e-3))
    assert (support.x, support.y, support.diameter, support.stiffness) == approx((0.03, 0.04, 0.01, 2e6))
    assert case.plate.loaded_edges == "uniform" and case.warnings == ()


@pytest.mark.parametrize("along", "xy")
def test_a_steered_code_gives_the_angles_of_the_middle_and_the_edges(along):
    code = f'layup = "[+-<70|20>/<0|10|40>/90]as"\nsteer_along = "{along}"'
    case = jp.read_case(written(ZONE.replace("±45/0", "<5|-5>"), code))
    for fraction, half in ((0.5, [70, -70, 0, 90]), (0.25, [45, -45, 10, 90]), (1.0, [20, -20, 40, 90])):
        point = (fraction, 0.1) if along == "x" else (0.1, fraction)
        angles = case.laminate.angles + case.plate.steering._at(*point)
        assert angles.tolist() == approx(half + [-angle for angle in half[::-1]], abs=1e-9)
    assert case.plate.zones[0].steering._at(*point).tolist() == approx([-10, -10])


@pytest.mark.parametrize("code", ["[±⟨70|20⟩]s", r"$[\pm\langle 70 \mid 20 \rangle]_s$", "[± <70°|20°>]s"])
def test_other_spellings_of_a_steered_code(code):
    plies = load_case(written(layup=f"layup = '{code}'\nsteer_along = 'x'")).plies
    assert plies.angles == (70, -70, -70, 70) and plies.steering.values[1] == [(-50, 50, 50, -50)]


@pytest.mark.parametrize("read", [jp.parse_layup, jp.parse_layers])
def test_the_public_readers_refuse_a_steered_code(read):
    with pytest.raises(jp.InputError, match="a steered ply has no one angle"):
        read("[±<70|20>]s")


@pytest.mark.parametrize("units", ["", 'units = { length = "mm" }'])
def test_any_zones_steering_and_taper_are_written_and_read_back(units):
    text = PLAIN.replace('units = { length = "mm" }', units).replace("0.25", '"0.25 mm"')
    Path("case.toml").write_text(text.replace("400", '"0.4 m"').replace("200", '"0.2 m"'), encoding="utf-8")
    case, rng = load_case("case.toml"), np.random.default_rng(0)
    specs = [case.material(name) for name in ("T300/5208", "PVC-H80", "aluminium")]
    stack = jp.Laminate([spec.build() for spec in specs], [12.5, 0, 0], [1e-3, 5e-3, 2e-3])
    zone = Zone(stack, (0.1, 0.2), (0.0, 0.05), "mid-plane", steering=Steering(rng.normal(size=(2, 2))))
    steering = Steering(rng.normal(size=(3, 2, 1)) * [1, -1, 0, 2], mirrored=True)
    taper = Taper(rng.uniform(0.5, 2, (1, 5, 4)), flush="top")
    plate = replace(case.plate.build(), zones=[zone], steering=steering, taper=taper)
    write_tables(Path("design.toml"), with_details(tomllib.loads(case.text), case, plate, specs), True)
    found = jp.read_case("design.toml").plate
    assert (found.steering.values == steering.values).all() and found.steering.mirrored
    assert (found.taper.values == taper.values).all() and (found.taper.flush, found.taper.mirrored) == (
        "top",
        False,
    )
    (read,) = found.zones
    assert (read.x, read.y, read.flush) == (zone.x, zone.y, zone.flush)
    assert (read.steering.values == zone.steering.values).all() and repr(read.laminate) == repr(stack)


def test_the_details_decide_which_responses_a_load_case_has():
    assert not {"buckling", "deflection"} & asked_for(written(load(Nx=10)))
    assert {"buckling", "deflection"} & asked_for(written(HOLE + load(Nx=10))) == {"buckling"}
    assert {"buckling", "deflection"} <= asked_for(written(ZONE + load(Nx=10)))
    assert {"buckling", "deflection"} <= asked_for(written(load(Nx=10), TAPER))
    assert "deflection" not in asked_for(written(ZONE + 'flush = "mid-plane"\n' + load(Nx=10)))
    assert "buckling" not in asked_for(written('edges = "FFFF"\n' + HOLE + load(Nx=10)))
    assert "buckling" not in asked_for(written(HOLE + load(temperature=10)))
    heated = asked_for(written(ZONE + load(temperature=10)))
    assert {"buckling", "deflection"} <= heated and "warpage" not in heated
    assert "deflection" in asked_for(written('edges = "FFFF"\n' + SUPPORTS + load(pressure=0.01)))


def test_the_material_of_a_zone_counts_as_the_laminates_does():
    glass = "[materials.glass]\nE1 = 40e3\nE2 = 9e3\nG12 = 4e3\nnu12 = 0.3\n"
    extra = ZONE + 'material = "glass"\n' + glass + load(Nx=-1)
    case = load_case(written(extra))
    assert not {"mass", "frequency", "strength"} & asked_for("case.toml")
    assert unused_keys(case, requests_of(case), case.used_materials) == []
    for more, wanted in (
        ("temperature = 5", "`alpha1` and `alpha2` of 'glass'"),
        ("[limits]\nstrength = 1", "glass"),
    ):
        with pytest.raises(jp.InputError, match=wanted):
            asked_for(written(extra + more))


def test_keys_without_an_effect_are_named_and_odd_sizes_doubted():
    case = load_case(
        written('loaded_edges = "uniform"\n' + HOLE.replace("50", "0.05") + "point_distance = 1")
    )
    notes = unused_keys(case, requests_of(case), case.used_materials)
    assert [note.split()[0] for note in notes] == ["holes[1].point_distance", "plate.loaded_edges"]
    assert "hole 1: its diameter is 0.05 mm" in case.warnings[0]


def steered(table):
    return f'layup = "[±45]s"\nsteering = {table}'


@pytest.mark.parametrize(
    ("extra", "layup", "wanted"),
    [
        (ZONE.replace("300", "500"), None, "line 12: zones[1]: this zone reaches beyond the plate along x"),
        (ZONE + ZONE, None, "line 16: zones[2]: this zone overlaps"),
        (ZONE.replace("0]s", "foam]s"), None, "line 15: zones[1].layup: 'foam' is neither"),
        (ZONE.replace("±45", "<1|2>"), None, "zones[1].steer_along: missing"),
        (ZONE + "steer_along = 'x'", None, "zones[1].steer_along: not used here"),
        (ZONE + "thicknesses = [1]", None, "zones[1].thicknesses: 1 values for the 6 plies"),
        (ZONE + "name = 2\n" + ZONE.replace("100, 300", "0, 50"), None, "two zones are named '2'"),
        (HOLE.replace("50", "200"), None, "holes[1]: this hole crosses or touches an edge along y"),
        (HOLE.replace("50", "[1, 2, 3]"), None, "holes[1].diameter: expected one length"),
        (HOLE + "point_distance = 1\naverage_distance = 2", None, "and not both"),
        (HOLE + load(points="[{ force = 1, x = 210, y = 100 }]"), None, "points[1]: this lies in hole 1"),
        (
            HOLE + load(lines="[{ load = 1, x = [20, 290], y = 100 }]"),
            None,
            "lines[1]: this reaches into hole 1",
        ),
        (
            f'edges = "FFFF"\nsupports = [{CORNERS[0]}]',
            None,
            "plate.supports[1]: this support and the others",
        ),
        (SUPPORTS + 'in_plane = "held"', None, "plate.in_plane: a plate with point supports cannot"),
        (
            HOLE + '[analysis]\nsolver = "navier"',
            None,
            "analysis.solver: the Navier solver cannot take curvature",
        ),
        (
            HOLE + '[analysis]\nmodel = "exact"',
            None,
            "analysis.model: the Navier solver cannot take curvature",
        ),
        (HOLE + '[analysis]\nmodel = "solid"', None, "analysis.model: a plate with holes cannot"),
        (HOLE + "[analysis]\nlarge_deflection = true", None, "large_deflection: a plate with holes cannot"),
        (HOLE + load(Mx=1), None, "load_cases[1].Mx: a plate with holes cannot take moments"),
        (HOLE + load(Nx=1) * 101, None, "a plate with holes takes at most 100 load cases"),
        (
            ZONE + load(gradient=1) + "[limits]\nwarpage = 1",
            None,
            "limits.warpage: a plate with zones cannot",
        ),
        (ZONE + "[sound]\nfrequencies = 100", None, "sound: a plate with zones cannot take sound"),
        ("[limits]\nEx = 1", STEERED, "limits.Ex: a plate with steered plies cannot"),
        ("", 'layup = "[<70|20>]s"', "laminate.steer_along: missing"),
        ("", 'layup = "[0]s"\nsteer_along = "x"', "laminate.steer_along: not used here"),
        ("", STEERED.replace("|20", ""), "a steered ply has 2 to 50 angles"),
        ("", STEERED.replace("±", "90 ± "), "could be a steered ply turned by 90"),
        ("", STEERED.replace("±", "<1|2|3|4|5>/<1|2|3|4|5|6>/"), "has 5 angles and another 6"),
        ("", STEERED + "\nsteering = { values = [[1]] }", "steering: not used here: the layup code"),
        ("", steered("{ values = [1, 2] }"), "values: expected a list for each control point"),
        ("", steered("{ values = [[1], [2, 3]] }"), "the same number of values"),
        ("", steered("{ values = [[1]], plies = [5] }"), "plies 1 to 4, and no ply 5"),
        ("", steered("{ values = [[1]], plies = [1, -1] }"), "ply 1 is given twice"),
        ("", steered("[{ values = [[1]], plies = 1 }, { values = [[1, 2]], plies = 2 }]"), "the same grid"),
        ("", steered("[{ values = [[1]] }, { values = [[1]], mirrored = true }]"), "the same `mirrored`"),
        ("", TAPER.replace("[2]", "[0]"), "must be greater than zero"),
        ("", TAPER.replace(" }", ", plies = [-1] }"), "and no ply -1"),
    ],
    ids=lambda value: "",
)
def test_a_fault_is_reported_with_its_place(cli, extra, layup, wanted):
    run = cli("analyze", written(extra, layup))
    assert run.code == 2 and wanted in " ".join(run.err.split())


def test_what_needs_a_plain_plate_refuses_a_detail(cli):
    grid = "[sweep.grid]\nlayup = ['[±<70|20>]s']"
    assert "a steered ply has no one angle" in cli("sweep", written(grid)).err
    Path("rows.csv").write_text("layup\n[<70|20>]s\n", encoding="utf-8")
    assert "a steered ply has no one angle" in cli("sweep", written(), "--table", "rows.csv").out
    assert "holes: a plate with holes cannot take a sweep" in cli("sweep", written(HOLE)).err
    assert (
        "laminate.taper: a plate with a taper cannot take a fit"
        in cli("fit", written("", TAPER), "f.csv").err
    )
    for extra, layup, wanted in (
        (HOLE, None, "line 12: holes: a plate with holes"),
        (SUPPORTS, None, "panels[1].supports: panel 1: a plate with point supports"),
        ("", STEERED, "laminate.layup: panel 1: a plate with steered plies"),
    ):
        path = Path(written(extra, layup))
        path.write_text(path.read_text(encoding="utf-8").replace("[plate]", "[[panels]]"), encoding="utf-8")
        assert wanted in cli("analyze", path).err
    Path("case.toml").write_text(PLAIN.split("[plate]")[0] + ZONE, encoding="utf-8")
    assert "plate: missing: with zones, the case needs a plate" in cli("analyze", "case.toml").err
