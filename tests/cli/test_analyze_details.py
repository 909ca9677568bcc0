"""What `jaxplate analyze` says and draws of a plate with zones, holes, supports, steering or a taper."""

import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.patches import Ellipse, Rectangle
from pytest import approx

import jaxplate as jp
from jaxplate._case.case import load_case
from jaxplate._plots.figure import Unit
from jaxplate._plots.surfaces import margin_figure
from jaxplate._report.drawings import field_drawings, panel_drawing
from jaxplate._report.inputs import inputs_json, summary_table

EVERYTHING = """\
version = 1
units = { length = "mm" }

[laminate]
layup = "[±<70|20>]s"
steer_along = "y"
material = "T300/5208"
ply_thickness = 0.5
taper = { factors = [[1.5], [1]] }

[plate]
a = 400
b = 200
supports = [{ x = 50, y = 60, diameter = 10, stiffness = 900 }]

[[zones]]
name = "$pad <i>"
x = [250, 350]
y = [0, 200]
layup = "[0/90]s"

[[holes]]
x = 150
y = 100
diameter = [60, 40]
average_distance = 3

[[load_cases]]
Nx = -1
"""
THIN_BAY = """\
version = 1
units = { length = "mm", pressure = "kPa" }
laminate = { layup = "[0]", material = "aluminium", ply_thickness = 4 }
zones = [{ name = "<i>bay", x = [100, 300], y = [0, 200], layup = "[0]", ply_thickness = 2 }]
load_cases = [{ name = "wind", pressure = 0.5 }]
analysis = { model = "clt", modes = 0 }
limits = { strength = 2 }

[plate]
a = 400
b = 200
edges = "SFFF"
supports = [{ x = 360, y = 100, diameter = 20 }]
"""


@pytest.fixture
def case():
    Path("case.toml").write_text(EVERYTHING, encoding="utf-8")
    return load_case("case.toml")


def test_the_summary_and_the_json_list_every_detail(case):
    rows = dict(summary_table(case, case.plies).rows)
    assert rows["layup"].startswith("[±<70|20>]s: 4 layers, 2 mm thick before its taper")
    assert (
        rows["zone"]
        == "$pad <i>: x = 250 to 350, y = 0 to 200 mm; [0/90]s, 2 mm thick, flush with the bottom"
    )
    assert rows["hole"].endswith(
        "60 × 40 mm at (150, 100) mm; judged by the mean stress over 3 mm from its edge"
    )
    assert rows["supports"] == "1 of diameter 10 mm, of stiffness 900 N/mm, at (50, 60) mm"
    assert (
        "straight" in rows["loaded edges"] and "along y" in rows["steering"] and "1 to 1.5" in rows["taper"]
    )
    plate = inputs_json(case, case.used_materials)["plate"]
    assert plate["supports"] == [{"x": 50, "y": 60, "diameter": 10, "stiffness": 900}]
    assert (plate["holes"][0]["rule"], plate["zones"][0]["x"], plate["loaded_edges"]) == (
        "average",
        [250, 350],
        "straight",
    )


def test_the_drawings_have_the_details_and_true_fibre_paths(case):
    laminate, plate = case.plies.build(), case.plate.build()
    (axes,) = panel_drawing(case, [], laminate)[0].figure.axes
    hole, support = (patch for patch in axes.patches if isinstance(patch, Ellipse))
    assert (*hole.center, hole.width, hole.height, support.width) == approx(
        np.array([150, 100, 60, 40, 10]) / 400
    )
    assert [patch.get_x() for patch in axes.patches if isinstance(patch, Rectangle)] == [approx(250 / 400)]
    fibres, thickness = field_drawings(case, laminate, plate)
    assert [axes.get_title() for axes in fibres.figure.axes] == [
        "ply 1",
        "ply 2",
    ] and thickness.title == "Thickness"
    for sign, axes in zip((1, -1), fibres.figure.axes, strict=True):
        paths = axes.collections[0].get_segments()
        steps = np.concatenate([np.diff(path, axis=0) for path in paths])
        x, y = np.concatenate([(path[1:] + path[:-1]) / 2 for path in paths]).T
        # A chord across the middle cuts the corner of the angle there.
        is_long = (np.hypot(*steps.T) > 0.5) & (np.abs(y - 100) > np.abs(steps[:, 1]) / 2)
        angles = np.degrees(np.arctan2(*steps.T[::-1]))
        assert angles[is_long] == approx(sign * (70 - np.abs(y[is_long] - 100) / 2), abs=3)
        assert not np.any((x > 255) & (x < 345))


def test_a_map_of_scattered_points_keeps_the_least_margin_of_each(case):
    x, y = np.array([[0, 0.4, 0, 0.4, 0.2, 0.2, 0.1], [0, 0, 0.2, 0.2, 0.1, 0.1, 0.1]])
    margins = np.array([1, 1, 1, 1, 5, -0.2, np.inf])
    figure = margin_figure(case.plies.build(), case.plate.build(), x, y, margins, Unit("mm", 1e3))
    assert figure.axes[0].get_title() == "least margin -20.0% at (200, 100)"


def test_a_sensitivity_study_refuses_zones(cli, case):
    assert "zones: a plate with zones cannot take a study" in cli("analyze", "case.toml", "--sensitivity").err


@pytest.mark.slow
def test_the_results_name_the_zone_and_give_the_reactions_and_the_true_mass(cli):
    Path("case.toml").write_text(THIN_BAY, encoding="utf-8")
    document = cli("analyze", "case.toml", "--json", "--report", "page.html").json
    (load,), mass = document["load_cases"], document["responses"][0]
    assert mass["value"] == approx(2700 * 0.2 * 0.2 * 0.006) and not document["laminate"]["is_uniform"]
    assert load["bending"]["reactions"] == [approx(-40 * 200 / 360, rel=1e-6)]
    places = document["failure_modes"][0], load["strength"], load["bending"]["stresses"]["xx"]
    assert [place["zone"] for place in places] == ["<i>bay"] * 3
    assert all(min(abs(place["z"] + 2), abs(place["z"])) < 1e-9 for place in places)  # the faces of the bay
    page = Path("page.html").read_text(encoding="utf-8")
    assert "ply 1 of zone &lt;i&gt;bay" in page and "<i>" not in page and "Reactions (N)" in page
    assert "the layup alone and not the panel" in page and "Margin over the plate" in page


@pytest.mark.exhaustive
def test_every_picture_and_flag_takes_every_detail(cli, case):
    document = cli("analyze", "case.toml", "--json", "--plies", "--report", "page.html").json
    # The angle changes by 50° over 100 mm, and the fibres cross that at up to 70°.
    radius = 100 / math.radians(50) / math.sin(math.radians(70))
    assert document["manufacture"] == approx({"least_steering_radius": radius, "steepest_taper": 1 / 400})
    assert document["calculator"]["load_cases"] == [] and document["unused"] == []
    read = jp.read_case("case.toml")
    bent = jp.bend(read.laminate, read.plate, jp.UniformLoad(100.0), model="clt")
    for at, faces in (((0.3, 0.1), (-1e-3, 1e-3)), ((0.0, 0.1), (-1e-3, 2e-3))):
        axes = jp.plot_stresses(bent, at=at).axes[0]
        assert axes.get_ylim() == approx(faces) and np.isfinite(axes.lines[0].get_xdata()).all()
    assert all(np.isfinite(axes.lines[0].get_xdata()).all() for axes in jp.plot_stresses(bent).axes)
    with pytest.raises(jp.InputError, match="lies in a hole"):
        jp.plot_stresses(bent, at=(0.15, 0.1))
