"""Heat, damping, large deflection and springs, from case files."""

import csv
from pathlib import Path

import numpy as np
import pytest

import jaxplate as jp
from jaxplate._case.part.study import read_part_case

ROOT = Path(__file__).resolve().parents[2]
HOT = ("nu = 0.3", 'nu = 0.3\nalpha = "23 ppm/K"')
HELD = ('b = "400 mm"', 'b = "400 mm"\nin_plane = "held"')
LOSSY = ("nu = 0.3", 'nu = 0.3\nloss_factor = "2 %"')
WIND = 'sine = { pressure = "1 kPa" }'
RITZ = ('solver = "navier"', "terms = 8")
# Kelvin, for a square plate between held edges.
CRITICAL = np.pi**2 * (2 / 400) ** 2 / (6 * 1.3 * 23e-6)


def values(document):
    return {row["name"]: row["value"] for row in document["responses"]}


def test_heat_alone_has_a_factor_on_the_temperature(metal, cli):
    metal(HOT, HELD, (WIND, 'temperature = "1.8 °F"\nprestress = true'))
    found = values(cli("analyze", "case.toml", "--json").json)
    assert found["buckling: wind"] == pytest.approx(CRITICAL)
    assert found["frequency: wind"] / found["frequency"] == pytest.approx((1 - 1 / CRITICAL) ** 0.5, rel=1e-6)


def test_cure_stress_needs_no_plate(cli):
    laminate = '[laminate]\nmaterial = "T300/5208"\nlayup = "[0/90]s"\nply_thickness = "0.125 mm"\n'
    loads = '[[load_cases]]\ntemperature = -100\n[[load_cases]]\ntemperature = -100\nNx = "50 N/mm"\n'
    Path("case.toml").write_text(f'version = 1\n{laminate}{loads}[analysis]\ncriteria = "max-stress"\n')
    document = cli("analyze", "case.toml", "--json").json
    cured, pulled = (
        own["plies"][1]["middle"]["ply_stress"]["22"] for own in document["calculator"]["load_cases"]
    )
    assert cured == pytest.approx(10346 * (22.5e-4 - 1.5239e-4) + 2897 * (0.02e-4 - 1.5239e-4), rel=1e-4)
    assert values(document)["strength: load 1"] == pytest.approx(40 / cured)
    assert values(document)["strength: load 2"] == pytest.approx((40 - cured) / (pulled - cured))
    assert document["laminate"]["expansion"]["alpha"][0] == pytest.approx(1.5239e-6, rel=1e-4)


def test_loss_factors_and_sound(metal, cli):
    metal(LOSSY, extra='[sound]\nfrequencies = ["1 kHz"]\nangle = 0\n')
    document = cli("analyze", "case.toml", "--json").json
    assert document["vibration"]["loss_factors"] == pytest.approx([0.02] * 3)
    mass_law = 10 * np.log10(1 + (np.pi * 1e3 * 5.4 / (1.21 * 343)) ** 2)
    assert document["sound"]["transmission_loss"] == [pytest.approx(mass_law)]


@pytest.mark.slow
def test_a_report_has_every_part(metal, cli):
    loads = """
[[load_cases]]
name = "hum"
pressure = "0.001 kPa"
band = ["20 Hz", "100 Hz"]
[[load_cases]]
name = "ride"
spectrum = [["20 Hz", "1e-4 g^2/Hz"], ["100 Hz", 1e-4]]
[[load_cases]]
name = "sun"
gradient = 2
[sound]
frequencies = [500, 1000]
"""
    springs = ('b = "400 mm"', 'b = "400 mm"\nedges = "SRSR"\nrotational_stiffness = "100 N m/m/rad"')
    metal(HOT, LOSSY, springs, ('solver = "navier"', "terms = 7\nlarge_deflection = true"), extra=loads)
    run = cli("analyze", "case.toml", "--json", "--report", "page.html")
    hum, ride = (run.json["load_cases"][at][part] for at, part in ((1, "harmonic"), (2, "random")))
    first = run.json["vibration"]["frequencies"][0]
    assert hum["peak_frequency"] == pytest.approx(first, rel=1e-3)
    # Miles' equation, with the first mode's share of the centre.
    assert ride["rms_acceleration"] == pytest.approx(1.6 * (np.pi / 2 * first * 50 * 1e-4) ** 0.5, rel=0.05)
    page = Path("page.html").read_text(encoding="utf-8")
    for words in (
        "Response: hum",
        "Response: ride",
        "Sound transmission",
        "free warpage",
        "von Kármán",
        "a spring",
    ):
        assert words in page


@pytest.mark.slow
def test_a_sweep_varies_the_temperature_and_the_loss_factor(metal, cli):
    sweep = '[sweep]\nresponses = ["buckling", "loss_factor"]\n'
    sweep += '[sweep.grid]\ntemperature = [1, 2]\n"metal.loss_factor" = [0.01, 0.3]\n'
    metal(HOT, LOSSY, HELD, (WIND, "temperature = 1"), ('solver = "navier"', "terms = 6"), extra=sweep)
    assert cli("sweep", "case.toml").code == 0
    for row in csv.DictReader(Path("case_results.csv").read_text().splitlines()):
        assert float(row["buckling"]) * float(row["temperature (K)"]) == pytest.approx(CRITICAL, rel=1e-4)
        assert float(row["loss_factor"]) == pytest.approx(float(row["metal.loss_factor"]))


@pytest.mark.slow
def test_an_optical_bench_keeps_its_length(cli):
    document = cli("optimize", str(ROOT / "optimize" / "optical_bench.toml"), "--json").json
    laminate = jp.Laminate(jp.material("AS4/3501-6"), document["design"]["angles"], 1.0)
    assert document["feasible"] and abs(jp.expansion_coefficients(laminate).alpha[0]) < 0.1001e-6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([(WIND, "temperature = 5")], "needs `alpha1` and `alpha2` of 'metal'"),
        ([HOT, (WIND, "moisture = 1")], "write a percentage"),
        ([("nu = 0.3", "nu = 0.3\nloss_factor = { G = [0.1, 0.2] }")], "needs `frequencies`"),
        ([RITZ, (WIND, WIND + '\nband = ["1 Hz", "9 Hz"]')], "needs a `loss_factor`"),
        ([LOSSY, (WIND, WIND + '\nband = ["1 Hz", "9 Hz"]')], 'use solver = "ritz"'),
        ([RITZ, ('b = "400 mm"', 'b = "400 mm"\nedges = "RSSS"')], "stiffness of its spring"),
        ([('b = "400 mm"', 'b = "400 mm"\nimperfection = 1')], "large_deflection = true"),
        ([('model = "clt"', "large_deflection = true")], "cannot take large deflection"),
    ],
)
def test_faults_are_named(metal, cli, changes, message):
    metal(*changes)
    run = cli("analyze", "case.toml")
    assert run.code == 2 and message in " ".join(run.err.split())


def test_heat_buckles_only_the_held_panel_of_a_part():
    Path("part.toml").write_text("""
version = 1
load_cases = [{ temperature = 50 }]
limits = { buckling = 1, strength = 1 }
panels = [{ a = 0.3, b = 0.2, in_plane = "held" }, { a = 0.3, b = 0.2 }]
optimize.plies = [{ material = "T300/5208", thickness = 1.25e-4, count = { min = 4, max = 20 } }]
""")
    asked = [[request.key for request in own.requests] for own in read_part_case("part.toml").panel_cases]
    assert asked == [["buckling", "strength"], ["strength"]]
