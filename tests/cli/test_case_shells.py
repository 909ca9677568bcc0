"""Curvature and stiffeners in case files: what is built, asked for, written back and refused."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from pytest import approx
from test_case_details import HOLE, PLAIN, SUPPORTS, TAPER, ZONE, asked_for, load, written

import jaxplate as jp
from jaxplate._case.case import load_case
from jaxplate._case.detail_writer import with_details
from jaxplate._case.requests import requests_of
from jaxplate._case.tables.stiffeners import StiffenerSpec
from jaxplate._case.unused import unused_keys
from jaxplate._case.writer import write_tables

CURVED = "radius = 800\n"
BLADE = '[[stiffeners]]\nat = 100\nheight = 20\nlayup = "[0/90]s"\n'
HATS = """\
[[stiffeners]]
name = "hats"
type = "HAT"
along = "Y"
side = "Bottom"
at = [100, "30 cm"]
height = "1 in"
width = 15
base = 30
layup = [0, 45]
material = "E-glass/epoxy"
thicknesses = [0.5, 0.25]
"""
TEE = BLADE + 'type = "t"\n'


def unused(text):
    case = load_case(written(text))
    return [note.split()[0] for note in unused_keys(case, requests_of(case), case.used_materials)]


def test_every_key_reaches_the_plate_in_si_units():
    case = jp.read_case(written(TEE + HATS))
    tee, hats = case.plate.stiffeners
    assert (tee.type, tee.along, tee.side) == ("T", "x", "top")
    assert (*tee.at, tee.height, tee.width, tee.laminate.thickness) == approx((0.1, 0.02, 0.02, 1e-3))
    assert tee.laminate.materials[0] is case.laminate.materials[0]
    assert (hats.type, hats.along, hats.side) == ("hat", "y", "bottom")
    assert (*hats.at, hats.height, hats.width, hats.base) == approx((0.1, 0.3, 0.0254, 0.015, 0.03))
    assert hats.laminate.thicknesses.tolist() == approx([5e-4, 2.5e-4]) and case.warnings == ()
    plate = jp.read_case(written(CURVED + "[analysis]\nbuckling_knockdown = 0.6")).plate
    assert (plate.radius, plate.buckling_knockdown) == approx((0.8, 0.6))
    assert jp.read_case(written("[analysis]\nbuckling_knockdown = 0.6")).plate.buckling_knockdown is None


REFUSED = [
    ("radius = 0", "plate.radius", "greater than zero"),
    ("radius = 30", "plate.radius", "beyond a full turn"),
    ("radius = 40\n" + ZONE + "ply_thickness = 4", "plate.radius", "times the thickness"),
    ("radius = 40\n" + BLADE.replace("20", "45") + 'side = "bottom"', "plate.radius", "reach the axis"),
    (CURVED + SUPPORTS, "plate.supports", "curvature cannot take point supports"),
    (CURVED + HATS, "stiffeners[1].along", "stiffeners along y"),
    (CURVED + '[analysis]\nsolver = "navier"', "analysis.solver", "Navier solver cannot take curvature"),
    (CURVED + '[analysis]\nmodel = "exact"', "analysis.model", "Navier solver cannot take curvature"),
    (CURVED + "[analysis]\nlarge_deflection = true", "analysis.large_deflection", "with curvature"),
    (CURVED + "[analysis]\nbuckling_knockdown = 0", "analysis.buckling_knockdown", "0"),
    (CURVED + "[analysis]\nbuckling_knockdown = 1.1", "analysis.buckling_knockdown", "1"),
    (CURVED + load(Mx=1), "load_cases[1].Mx", "with curvature"),
    (CURVED + 'edges = "FFFF"\n' + load(Ny=1), "plate.edges", "free to move"),
    (CURVED + load(Nx=-1) * 101, "load_cases", "at most 100"),
    (load(pressure=0.01, prestress="true"), "load_cases[1].prestress", "or a pressure on a curved plate"),
    (BLADE + load(Nx=-1) * 101, "load_cases", "at most 100"),
    (BLADE + '[analysis]\nmodel = "refined"', "analysis.model", "with stiffeners"),
    (BLADE + 'type = "Z"', "stiffeners[1].type", "unknown value"),
    (BLADE + "width = 10", "stiffeners[1].width", "a blade has no width"),
    (TEE + "base = 10", "stiffeners[1].base", "a T has no base"),
    (BLADE.replace("100", "[]"), "stiffeners[1].at", "at least|empty"),
    (BLADE.replace("100", "[50, 201]"), "stiffeners[1].at", "off the plate, at place 2"),
    (TEE + TEE.replace("100", "115"), "stiffeners[2].at", "overlaps"),
    (BLADE + HOLE, "stiffeners[1].at", "through a hole"),
    (BLADE.replace("0/90", "<0|30>"), "stiffeners[1].layup", "cannot be steered"),
    (BLADE + 'material = "PVC-H80"\nply_thickness = 1', "stiffeners[1].layup", "no core"),
    (BLADE + 'material = "cheese"', "stiffeners[1].material", "neither"),
    (BLADE + BLADE.replace("100", "50") + "name = 1", "stiffeners[2].name", "two stiffeners"),
]


@pytest.mark.parametrize(("text", "key", "reason"), REFUSED, ids=[key for _, key, _ in REFUSED])
def test_a_fault_is_located_at_its_key(text, key, reason):
    with pytest.raises(jp.InputError, match=reason) as caught:
        load_case(written(text))
    assert key in str(caught.value)


def test_stiffeners_need_a_plate_with_no_taper():
    with pytest.raises(jp.InputError, match=r"laminate.taper.*level surface"):
        load_case(written(BLADE, TAPER))
    Path("case.toml").write_text(PLAIN.split("[plate]")[0] + BLADE, encoding="utf-8")
    with pytest.raises(jp.InputError, match="with stiffeners, the case needs a plate"):
        load_case("case.toml")


@pytest.mark.parametrize(("text", "key"), [(CURVED, "radius"), (BLADE, "stiffeners")])
def test_sweeps_fits_and_parts_refuse_them(cli, text, key):
    Path("taps.csv").write_text("frequency\n100\n200\n300\n", encoding="utf-8")
    runs = [cli("fit", written(text), "taps.csv")]
    runs.append(cli("sweep", written(text + '[sweep]\ntable = "taps.csv"')))
    Path("case.toml").write_text(PLAIN.replace("[plate]", "[[panels]]") + text, encoding="utf-8")
    for run in [*runs, cli("analyze", "case.toml")]:
        assert run.code == 2 and key in run.err and "cannot take" in run.err, run.err


def test_they_are_checked_without_jax():
    script = (
        "import sys; from jaxplate._case.case import load_case;"
        "from jaxplate._case.requests import requests_of;"
        "requests_of(load_case('case.toml')); assert 'jax' not in sys.modules"
    )
    written(CURVED + TEE + load(Nx=-1))
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("plate", "keys", "wanted"),
    [
        (CURVED, {"pressure": 0.01}, {"buckling", "deflection"}),
        (CURVED, {"acceleration": '"3 g"'}, {"buckling", "deflection"}),
        (CURVED, {"points": "[{ x = 50, y = 50, force = 1 }]"}, {"buckling", "deflection"}),
        (CURVED, {"Ny": 10}, {"buckling", "deflection"}),
        (CURVED, {"Ny": [0, 10]}, {"buckling", "deflection"}),
        (CURVED, {"Nx": 10}, set()),
        (CURVED, {"Nx": -10}, {"buckling"}),
        (CURVED, {"temperature": 10}, set()),
        (CURVED + 'in_plane = ["held", "free"]\n', {"temperature": 10}, {"buckling"}),
        (CURVED + 'in_plane = ["free", "held"]\n', {"temperature": 10}, {"buckling", "deflection"}),
        (BLADE, {"Nx": 10}, {"buckling", "deflection"}),
        (BLADE, {"temperature": 10}, {"buckling", "deflection"}),
        (BLADE, {"pressure": 0.01}, {"buckling", "deflection"}),
    ],
)
def test_the_responses_that_a_load_case_has(plate, keys, wanted):
    assert asked_for(written(plate + load(**keys))) & {"buckling", "deflection", "warpage"} == wanted


@pytest.mark.parametrize("shell", [CURVED, BLADE], ids=["curved", "stiffened"])
def test_a_pressure_on_a_shell_reaches_buckling_and_vibration(shell):
    text = shell + load(name='"p"', pressure=-0.01, prestress="true", factor=2)
    responses = {response.name: response for response in jp.read_case(written(text)).responses}
    assert responses["buckling: p"].pressure == responses["frequency: p"].pressure == jp.UniformLoad(-2e4)
    assert responses["frequency"].pressure is None and unused(text) == []


def test_the_material_of_a_stiffener_counts_as_the_laminates_does():
    glass = "[materials.glass]\nE1 = 40e3\nE2 = 9e3\nG12 = 4e3\nnu12 = 0.3\n"
    text = BLADE + 'material = "glass"\n' + glass + load(Nx=-1)
    assert not {"mass", "frequency", "strength"} & asked_for(written(text)) and unused(text) == []
    with pytest.raises(jp.InputError, match="`alpha1` and `alpha2` of 'glass'"):
        asked_for(written(text + "temperature = 5"))


def test_keys_without_an_effect_are_named_and_odd_sizes_doubted():
    knockdown = "[analysis]\nbuckling_knockdown = 0.5\n"
    assert unused(load(Nx=-1) + knockdown) == ["analysis.buckling_knockdown"]
    assert unused(CURVED + load(Nx=1) + knockdown) == ["analysis.buckling_knockdown"]
    assert unused(CURVED + 'in_plane = "held"\n' + load(pressure=0.01) + knockdown) == []
    assert unused(BLADE + "[analysis]\nin_plane_modes = true") == ["analysis.in_plane_modes"]
    radius, height = load_case(written('radius = "800 m"\n' + BLADE.replace("20", "0.02"))).warnings
    assert "plate.radius" in radius and "stiffener 1: its height is 0.02 mm" in height


def test_stiffeners_are_written_and_read_back():
    case = load_case(written(TEE + HATS))
    write_tables(Path("design.toml"), with_details(tomllib.loads(case.text), case, case.plate.build()), True)
    for found, wanted in zip(load_case("design.toml").stiffeners, case.stiffeners, strict=True):
        assert (found[:3], found.side, found.plies.angles) == (wanted[:3], wanted.side, wanted.plies.angles)
        assert found.at == approx(wanted.at) and found.sizes == approx(wanted.sizes)
        assert found.plies.thicknesses == approx(wanted.plies.thicknesses)
        assert found.plies.materials[0].name == wanted.plies.materials[0].name


def test_regions_count_through_zones_and_then_stiffeners_with_designed_ones_last():
    case = load_case(written(ZONE + HATS))
    blade = jp.Stiffener(case.plies.build(), 0.1, 0.02)
    designed = case.with_design(case.plies, (), [StiffenerSpec.of("new", blade, case.plies)])
    names = [tuple(designed.region_names(index).values()) for index in range(-1, 3)]
    assert names == [(None, None), ("1", None), (None, "hats"), (None, "new")]
    assert [stiffener.type for stiffener in designed.plate.build().stiffeners] == ["hat", "blade"]
