"""Every case here has two plies and uses clt with Navier, so that the tests share their compilations."""

import math
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import jaxplate as jp

A, H, E, NU, RHO = 0.4, 2e-3, 70e9, 0.3, 2700.0
D = E * H**3 / (12 * (1 - NU**2))
DEFLECTION_MM = 1e3 * 1e3 * A**4 / (4 * math.pi**4 * D)
MOMENT_STRESS_MPA = 6 * (1 + NU) * 1e3 * A**2 / (4 * math.pi**2) / H**2 / 1e6
HERTZ = math.pi / A**2 * math.sqrt(D / (RHO * H))
CRITICAL_N_PER_MM = 4 * math.pi**2 * D / A**2 / 1e3

STRENGTHS = ("nu = 0.3", "nu = 0.3\nXt = 200\nXc = 200\nYt = 200\nYc = 200\nS12 = 115.47005383792515")
COMPRESSION = '[[load_cases]]\nname = "squeeze"\nNx = "-5 N/mm"\n'
NO_MODES = ('model = "clt"', 'model = "clt"\nmodes = 0')
CARBON = ('E = "70 GPa"\nnu = 0.3', 'E1 = "181 GPa"\nE2 = "10.3 GPa"\nG12 = "7.17 GPa"\nnu12 = 0.28')


def values(document):
    return {row["name"]: row["value"] for row in document["responses"]}


def test_results_match_the_textbook_in_the_users_units(cli, metal):
    run = cli(
        "analyze", metal(STRENGTHS, extra=COMPRESSION + "[limits]\ndeflection = 2\nbuckling = 2"), "--json"
    )
    result = run.json
    assert (run.code, result["format_version"], result["limits_met"]) == (0, 1, True)
    assert values(result) == pytest.approx(
        {
            "mass": RHO * H * A**2,
            "deflection: wind": DEFLECTION_MM,
            "deflection: squeeze": 0,
            "frequency": HERTZ,
            "buckling: squeeze": CRITICAL_N_PER_MM / 5,
            "strength: wind": 200 / MOMENT_STRESS_MPA,  # these strengths make Tsai-Wu von Mises
            "strength: squeeze": 200 / 2.5,
        },
        rel=1e-4,  # the textbook leaves out rotary inertia
    )
    margins = [row["margin"] for row in result["responses"] if row["limit"]]
    assert margins == pytest.approx([2 / DEFLECTION_MM - 1, None, CRITICAL_N_PER_MM / 10 - 1])
    peak = result["load_cases"][0]["bending"]["stresses"]["xx"]
    assert peak == pytest.approx(
        {"value": MOMENT_STRESS_MPA, "zone": None, "stiffener": None, "ply": 2, "x": 200, "y": 200, "z": 1}
    )
    assert result["vibration"]["frequencies"] == pytest.approx([HERTZ, 2.5 * HERTZ, 2.5 * HERTZ], rel=1e-3)
    assert result["laminate"]["D"][0][0] == pytest.approx(D * 1e3)
    assert result["laminate"]["engineering_constants"]["Ex"] == pytest.approx(70e3)
    assert result["warnings"] == [
        "wind: the deflection is 0.64 times the thickness: too large for linear theory, "
        "so set large_deflection = true"
    ]


def test_the_same_case_in_inch_units(cli, metal):
    result = cli("analyze", metal(('length = "mm"', 'length = "in"\nfrequency = "rad/s"')), "--json").json
    expected = {
        "mass": RHO * H * A**2 / 0.45359237,
        "deflection: wind": DEFLECTION_MM / 25.4,
        "frequency": 2 * math.pi * HERTZ,
    }
    assert values(result) == pytest.approx(expected, rel=1e-4)
    assert result["laminate"]["D"][0][0] == pytest.approx(D / 4.4482216152605 / 0.0254)
    assert any("Strength is not checked" in line for line in result["assumptions"])


def test_a_broken_limit_is_named_and_fails_the_run(cli, metal):
    run = cli("analyze", metal(extra="[limits]\nfrequency = 1000\nmass = 1\nthickness = 2"))
    assert run.code == 1
    assert "Limits not met: frequency." in run.out


def test_frequencies_of_a_buckled_plate_have_no_answer(cli, metal):
    load = COMPRESSION.replace("-5", "-25") + "prestress = true\n[limits]\nfrequency = 1"
    run = cli("analyze", metal(extra=load), "--json")
    assert (run.code, run.json["converged"], run.json["limits_met"]) == (4, False, False)
    assert values(run.json)["frequency: squeeze"] is None
    assert values(run.json)["buckling: squeeze"] == pytest.approx(CRITICAL_N_PER_MM / 25)
    assert "above the buckling load" in run.err
    assert "No answer for frequency: squeeze." in cli("analyze", "case.toml").out


def test_warnings_for_coupling_and_large_deflection(cli, metal):
    run = cli("analyze", metal(CARBON, ("[0/0]", "[45/45]"), ('"1 kPa"', '"5 kPa"')), "--json")
    coupling, large = run.json["warnings"]
    assert "hides coupling" in coupling
    assert "too large for linear theory" in large
    assert coupling in run.err


def test_warnings_for_too_few_terms(cli, metal):
    few = ('model = "clt"', 'model = "clt"\nmodes = 0\nterms = 3')
    long, uniform = ('a = "400 mm"', 'a = "2400 mm"'), ('sine = { pressure = "1 kPa" }', "pressure = 0.1")
    truncation, edge = cli("analyze", metal(few, long, uniform, extra=COMPRESSION), "--json").json["warnings"]
    assert "bending: wind: the truncation error" in truncation
    assert "buckling: squeeze: the search ended on its edge" in edge


def test_cards_are_in_the_users_units_and_read_back(cli, metal):
    case = metal(CARBON, ("[0/0]", "[0/90]"), ('"1 mm"', '"0.125 mm"'), ('"400 mm"', '"40 mm"'))
    result = cli("analyze", case, "--nastran", "p.bdf", "--abaqus", "p.inp", "--json").json
    assert result["files"] == {"nastran": "p.bdf", "abaqus": "p.inp"}
    assert result["laminate"]["B"][0][0] == pytest.approx(-1339.570, abs=1e-3)  # as `composites` has it
    card = jp.read_nastran("p.bdf")[1]
    assert (card.angles, card.thicknesses) == ([0, 90], [0.125, 0.125])
    assert (card.materials[0].constants["E1"], card.materials[0].rho) == pytest.approx((181e3, 2.7e-9))
    assert "181000., 10300." in Path("p.inp").read_text()

    from_deck = metal(
        ('layup = "[0/0]"\nply_thickness = "1 mm"', 'nastran = "p.bdf"'), ('"400 mm"', '"40 mm"')
    )
    assert values(cli("analyze", from_deck, "--json").json) == pytest.approx(values(result), rel=1e-9)


def test_compare_shows_each_model_against_the_exact_one(cli, metal, monkeypatch):
    monkeypatch.setattr("jaxplate._app.analyze.studies.ALL_MODELS", ("clt", "exact"))
    case = metal(NO_MODES, ('"1 mm"', '"20 mm"'))
    comparison = cli("analyze", case, "--compare", "--json").json["comparison"]
    thin, exact = (model["values"]["deflection: wind"] for model in comparison["models"])
    assert comparison["reference"] == "exact"
    assert thin == pytest.approx(DEFLECTION_MM / 20**3)
    # Reissner's correction for shear and normal stress, at h / a = 0.1.
    assert exact / thin - 1 == pytest.approx((2 - NU) / (10 * (1 - NU)) * 2 * math.pi**2 * 0.01, rel=0.07)
    assert f"({thin / exact - 1:+.2%})" in cli("analyze", case, "--compare").out


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_stands_alone_and_keeps_text_as_text(cli, metal):
    nasty = r"<script>[bold]$\frac$ & co"
    case = metal(
        NO_MODES,
        ("version = 1", f"version = 1\ntitle = '{nasty}'"),
        ('"wind"', f"'{nasty}'"),
        extra="[limits]\nmass = 1",
    )
    run = cli("analyze", case, "--report", "report.html")
    page = Page(Path("report.html").read_text(encoding="utf-8"))
    assert run.code == 0
    assert nasty in run.out
    assert nasty in page.text
    assert "script" not in page.tags
    assert len(page.sources) == 4
    assert all(source.startswith("data:image/png;base64,") for source in page.sources)
    for expected in ("Every limit is met", f"{DEFLECTION_MM:.5g}", "Assumptions", "exact 3D solution"):
        assert expected in page.text


def test_sensitivities_are_in_the_users_units(cli_process, metal):
    case = metal(NO_MODES, extra='[scatter]\nthickness = "1 %"\nsamples = 400')
    study = cli_process("analyze", case, "--sensitivity", "--json").json["sensitivity"]
    names = [variable["name"] for variable in study["variables"]]
    _, deflection = study["responses"]
    # w goes as 1 / h^3, and each ply is half of h.
    assert deflection["derivatives"][names.index("thickness 1")] == pytest.approx(-3 * DEFLECTION_MM / 2)
    assert deflection["normalized"][names.index("thickness 2")] == pytest.approx(-1.5)
    in_moduli = [
        d * v["value"]
        for d, v in zip(deflection["derivatives"], study["variables"], strict=True)
        if v["unit"] == "MPa"
    ]
    assert sum(in_moduli) == pytest.approx(-DEFLECTION_MM)
    assert deflection["std"] == pytest.approx(0.015 * np.sqrt(2) * DEFLECTION_MM)
    assert deflection["sampled_std"] == pytest.approx(deflection["std"], rel=0.15)
