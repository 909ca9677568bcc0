"""Case files with choices of material, prices, sides, further limits and robust limits."""

import json
from pathlib import Path

import numpy as np
import pytest

import jaxplate as jp
from jaxplate._app.main import main

METALS = """\
version = 1
[units]
length = "mm"
mass = "g"
[materials.alloy]
E = "70 GPa"
nu = 0.3
rho = "2700 kg/m^3"
price = "10 / kg"
thickness = 2
[materials.steel]
E = "210 GPa"
nu = 0.3
rho = "7800 kg/m^3"
price = 0.002
thickness = 1
[plate]
a = 300
b = 200
[analysis]
model = "clt"
solver = "navier"
[limits]
cost = 5
frequency_2 = 150
avoid = { min = 300, max = 320 }
D11 = { min = "100 N*m", max = "400 N*m" }
[scatter]
thickness = "2 %"
[optimize]
maximize = "b"
robust = { D11 = 3 }
accept_approximation = true
plate = { b = { min = 100, max = 500 } }
[[optimize.plies]]
material = ["alloy", "steel"]
count = { min = 1, max = 3 }
"""
ANALYSED = METALS.split("[scatter]")[0] + '[laminate]\nlayup = "[0_2]"\nmaterial = "steel"\n'


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JAXPLATE_NO_CACHE", "1")

    def run(command, text, *flags):
        Path("case.toml").write_text(text, encoding="utf-8")
        code = main([command, "case.toml", *flags])
        out, err = capsys.readouterr()
        return code, json.loads(out) if "--json" in flags else out, err

    return run


def steel_hertz(b):
    """The lowest of a plate 2 mm thick and 300 mm long."""
    m, n = np.mgrid[1:5, 1:5].reshape(2, -1)
    return np.sort(np.pi / 2 * np.sqrt(210e9 * 2e-3**2 / 12 / 0.91 / 7800) * ((m / 0.3) ** 2 + (n / b) ** 2))


def test_analyze_judges_the_further_limits(run):
    code, result, _ = run("analyze", ANALYSED, "--json")
    found = {row["name"]: row for row in result["responses"]}
    hertz, rigidity = steel_hertz(0.2), 210e3 * 2**3 / 12 / 0.91
    assert code == 0 and found["cost"]["value"] == pytest.approx(0.3 * 0.2 * 2e-3 * 7800 * 2)
    assert found["frequency_2"]["value"] == pytest.approx(hertz[1], rel=1e-3)
    assert found["avoid 300 to 320 Hz"]["value"] == pytest.approx(hertz[1] / 320, rel=1e-3)
    assert found["D11"]["value"] == pytest.approx(rigidity) and found["D11"]["unit"] == "N*mm"
    assert found["D11 (max)"]["margin"] == pytest.approx(400e3 / rigidity - 1)
    code, out, _ = run("analyze", ANALYSED.replace("max = 320", "max = 350"))
    assert code == 1 and "Limits not met: avoid 300 to 350 Hz" in " ".join(out.split())


@pytest.mark.slow
def test_a_design_with_everything_varied_passes_analyze(run):
    code, result, _ = run("optimize", METALS, "--json", "--write-case", "best.toml", "--report", "page.html")
    # Only two sheets of steel keep D11 in range despite scatter. The fifth mode stops at the band.
    assert "design" in result, result
    design = result["design"]
    assert code == 0 and design["materials"] == ["steel"] * 2 and design["b"] == result["objective"]
    assert steel_hertz(design["b"] / 1e3)[4] == pytest.approx(320, rel=2e-3)
    assert design["mass"] == pytest.approx(300 * design["b"] * 2 * 7.8e-3)
    assert result["spreads"][0]["std"] / result["spreads"][0]["mean"] == pytest.approx(
        0.06 / 2**0.5, rel=0.15
    )
    assert [own["materials"] for own in result["alternatives"]] == ["steel", "alloy"]
    _, again, _ = run("analyze", Path("best.toml").read_text(), "--json")
    assert again["plate"]["b"] == design["b"]
    assert next(r for r in again["responses"] if r["name"] == "cost")["value"] == pytest.approx(
        result["responses"]["cost"]
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("price = 0.002\n", "", "the `price` of 'steel'"),
        ('"10 / kg"', '"10 EUR / kg"', "no currency"),
        ('"10 / kg"', '"10 / m"', "wrong kind of unit"),
        ('"steel"]', '"stel"]', "did you mean 'steel'"),
        ("thickness = 1\n", "", "to the material 'steel'"),
        ("min = 300, max = 320", "min = 300", "both ends"),
        ("{ min = 300, max = 320 }", "[300, 320]", "expected a band"),
        ('min = "100 N*m"', 'min = "900 N*m"', "min is above max"),
        ("D11 = 3", "D22 = 3", "no such limit"),
        ("D11 = 3", "D11 = 0", "above 0"),
        ('[scatter]\nthickness = "2 %"', "", "needs a [scatter] table"),
        ('maximize = "b"', 'maximize = "a"', "does not vary"),
    ],
)
def test_mistakes_are_located_and_explained(run, old, new, words):
    code, _, err = run("optimize", METALS.replace(old, new))
    assert code == 2 and words in " ".join(err.split()) and "case.toml" in err


def test_each_material_brings_its_own_thickness(tmp_path):
    (path := tmp_path / "case.toml").write_text(METALS)
    groups = [layout.groups[0] for _, layout in jp.read_case(path).problem._layouts]
    assert [(own.material.name, own.thickness.low) for own in groups] == [("alloy", 2e-3), ("steel", 1e-3)]
