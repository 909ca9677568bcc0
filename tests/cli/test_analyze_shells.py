"""What `jaxplate analyze` says and draws of a curved or stiffened plate."""

import re
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT
from pytest import approx

import jaxplate as jp
from jaxplate._case.case import load_case
from jaxplate._plots.cross_section import cross_section_figure
from jaxplate._plots.figure import Unit
from jaxplate._plots.surfaces import margin_figure
from jaxplate._report.assumptions import assumption_notes
from jaxplate._report.drawings import panel_drawing
from jaxplate._report.inputs import inputs_json, summary_table

SKIN = """\
version = 1
units = { length = "mm", pressure = "kPa" }
laminate = { layup = "[0]", material = "T300/5208", ply_thickness = 2 }
"""
HAT = """\
[[stiffeners]]
name = "$hat <i>"
type = "hat"
side = "bottom"
at = 100
height = 20
base = 30
layup = "[0]"
ply_thickness = 0.5
"""
BLADE = '[[stiffeners]]\nname = "<i>rib"\nat = 100\nheight = 30\nlayup = "[0]"\nply_thickness = 1\n'


def written(plate, load, analysis="", extra=""):
    method = f'analysis = {{ model = "clt", terms = 4, modes = 1{analysis} }}\n'
    text = f"{SKIN}{method}load_cases = [{{ {load} }}]\nplate = {{ a = 300, b = 200{plate} }}\n{extra}"
    Path("case.toml").write_text(text, encoding="utf-8")
    return "case.toml"


@pytest.fixture
def case():
    return load_case(written(", radius = 400", "Nx = -1, pressure = 1", extra=HAT))


def test_the_summary_the_assumptions_and_the_json_describe_the_shell(case):
    rows = dict(summary_table(case, case.plies).rows)
    assert rows["curvature"].startswith("radius 400 mm; b is an arc of 28.65 deg")
    assert rows["knock-down"].startswith("by NASA SP-8007")
    assert rows["stiffener"] == (
        "$hat <i>: 1 × hat along x on the bottom, at y = 100 mm; height 20 mm, width 20 mm, base 30 mm; "
        "[0], 0.5 mm thick"
    )
    notes = " ".join(assumption_notes(case, case.used_materials).lines)
    assert all(word in notes for word in ("Sanders", "normal", "amplify", "SP-8007", "MIL-HDBK-17"))
    plate = inputs_json(case, case.used_materials)["plate"]
    (hat,) = plate["stiffeners"]
    assert (plate["radius"], plate["arc"]) == approx((400, np.degrees(0.5)))
    assert (*hat["at"], hat["height"], hat["width"], hat["base"]) == approx((100, 20, 20, 30))


def test_the_section_is_to_scale_and_the_plan_has_the_feet(case):
    figure = cross_section_figure(case.plies.build(), case.plate.build(), ["$hat"], Unit("mm", 1e3))
    skin, *walls = (patch.get_xy() for patch in figure.axes[0].patches)
    radii = np.hypot(*(skin - [100, -400]).T)
    assert (radii.min(), radii.max(), np.ptp(skin[:, 0])) == approx((399, 401, 802 * np.sin(0.25)))
    assert len(walls) == 3 and walls[1][:4].mean(0) == approx([100, -21])
    assert figure.axes[0].get_aspect() == 1 and figure.legends[0].texts[0].get_text() == r"stiffener \$hat"
    (picture,) = panel_drawing(case, [])
    feet = [line.get_ydata()[0] * 300 for line in picture.figure.axes[0].lines[:2]]
    assert sorted(feet) == approx([85, 115])


def test_a_stiffener_is_a_strip_on_the_map_and_leaves_the_skin_alone(case):
    skin = [(x, y, 1.0 + x) for x in (0.0, 0.3) for y in (0.0, 0.2)]
    walls = [(x, y, margin) for x in (0.0, 0.3) for y, margin in ((0.09, 50.0), (0.11, x - 0.2))]
    x, y, margins = np.transpose(skin + walls)
    axes = margin_figure(case.plies.build(), case.plate.build(), x, y, margins, Unit("mm", 1e3), [4]).axes[0]
    contours, strip = axes.collections
    assert axes.get_title() == "least margin -20.0% at (0, 110)" and contours.zmin == approx(100)
    assert np.ravel(strip.get_segments()) == approx([0, 100, 150, 100, 150, 100, 300, 100])


@pytest.mark.slow
def test_a_pressure_buckles_a_curved_plate_with_its_knock_down(cli):
    path = written(", radius = 400", "pressure = -5, prestress = true", ", buckling_knockdown = 0.5")
    document = cli("analyze", path, "--json").json
    (load,), case = document["load_cases"], jp.read_case(path)
    modes, knockdown = load["buckling"], load["buckling"]["knockdown"]
    assert (knockdown["value"], knockdown["source"], modes["kinds"]) == (0.5, "given", ["overall buckling"])
    perfect = jp.Plate(0.3, 0.2, radius=0.4, buckling_knockdown=1.0)
    wanted = jp.buckle(case.laminate, perfect, jp.UniformLoad(-5e3), model="clt", solver=case.solver)
    assert knockdown["perfect_factors"] == approx(wanted.factors.tolist(), rel=1e-6)
    assert modes["factors"][0] <= knockdown["perfect_factors"][0] and document["unused"] == []
    assert load["vibration"]["frequencies"][0] < document["vibration"]["frequencies"][0]
    (view,) = jp.plot_modes(wanted).axes
    assert view.name == "3d"


@pytest.mark.slow
def test_the_results_name_the_stiffener(cli):
    path = written("", "Nx = -2", extra=BLADE + "[limits]\nstrength = 1")
    run = cli("analyze", path, "--json", "--report", "a.html", "--nastran", "a.bdf")
    document, page = run.json, Path("a.html").read_text(encoding="utf-8")
    (load,), rows = document["load_cases"], {row["mode"]: row for row in document["failure_modes"]}
    assert (rows["crippling"]["stiffener"], rows["crippling"]["zone"]) == ("<i>rib", None)
    assert load["buckling"]["kinds"][0] in rows and load["buckling"]["knockdown"] is None
    # Skin and blade share the load at one strain. The stand-in for crippling is several times that stress.
    (peak,), stress = load["bending"]["stiffener_stresses"], -2 * 200 / (2 * 200 + 30)
    assert (peak["value"], load["bending"]["stresses"]["xx"]["value"]) == approx((stress, stress), rel=0.05)
    assert "one PCOMP or section is not this panel" in run.err and "<i>rib" not in page
    pictures = set(re.findall(r'<img alt="([^":]*)', page))
    assert {
        "Cross-section",
        "Stack of stiffener &lt;i&gt;rib",
        "Buckling modes",
        "Vibration modes",
    } <= pictures


@pytest.mark.exhaustive
def test_a_curved_plate_is_compared_with_the_solid_models_and_has_sensitivities(cli):
    path = written(", radius = 400", "pressure = -5")
    document = cli("analyze", path, "--json", "--compare", "--sensitivity", "--report", "a.html").json
    models = {row["model"]: row["values"]["buckling: load 1"] for row in document["comparison"]["models"]}
    assert "exact" not in models and models["refined"] == approx(models["ite-wf"], rel=0.05)
    assert "buckling: load 1" in [row["name"] for row in document["sensitivity"]["responses"]]


@pytest.mark.exhaustive
def test_the_stiffened_panel_has_the_published_factors(cli):
    loads = cli("analyze", ROOT / "examples" / "stiffened_panel.toml", "--json").json["load_cases"]
    # NASA TP-2215 gives factors on 175.1 N/mm.
    factors = [load["buckling"]["factors"][0] * 100 / 175.1 for load in loads]
    assert factors == approx([1.002, 1.547, 0.838], rel=0.005)
