"""The design of pad-ups, patches, steered plies and tapers, and of a stack round given holes."""

import json
from pathlib import Path

import numpy as np
import pytest

import jaxplate as jp
from jaxplate._app.main import main

STUDIES = Path(__file__).parents[2] / "optimize"
METAL, CARBON = jp.material("aluminium"), jp.material("T300/5208")
PLATE = jp.Plate(0.3, 0.2)
SHEET = jp.Stack([jp.Plies(METAL, 1e-3)])
PAD = jp.PadUp(SHEET, 0.15, 0.1, jp.Between(0.05, 0.15))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JAXPLATE_NO_CACHE", "1")

    def run(*arguments):
        code = main([*map(str, arguments), "--json"])
        return code, json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(
    ("stack", "details", "options", "words"),
    [
        (SHEET, [jp.Steered((2, 1))], {}, "no plies to steer"),
        (SHEET, [jp.Tapered((2, 1))], {}, "no plies to taper"),
        (SHEET, [jp.PadUp(SHEET, 0.15, 0.1, 0.1)], {}, "Nothing in the stack or the details can vary"),
        (SHEET, [jp.PadUp(SHEET, 0.4, 0.1, PAD.size)], {}, "must lie on the plate"),
        (SHEET, [PAD], {"a": jp.Between(0.3, 0.4)}, "cannot take sides"),
        (jp.Stack([jp.Plies(CARBON, 1e-3, angle=jp.OneOf(0, 90))]), [PAD], {}, "do not come from a list"),
        (jp.Stack([jp.Plies([CARBON, METAL], 1e-3)]), [PAD], {}, "one material"),
    ],
)
def test_a_design_that_is_not_built_is_refused(stack, details, options, words):
    with pytest.raises(jp.InputError, match=words):
        jp.Problem(stack, PLATE, maximize=jp.Frequency(), details=details, **options)


@pytest.mark.slow
def test_a_tapered_cantilever_thins_as_steeply_as_it_may(run):
    Path("case.toml").write_text("""
version = 1
units = { length = "mm" }
plate = { a = 200, b = 50, edges = "CFFF" }
analysis = { model = "clt" }
limits = { mass = 0.081 }
[optimize]
maximize = "frequency"
taper = { points = [2, 1], steepest = 0.01, flush = "mid-plane" }
plies = [{ material = "aluminium", thickness = { min = 1, max = 6 } }]
""")
    code, result = run("optimize", "case.toml", "--write-case", "best.toml", "--report", "page.html")
    assert code == 0 and result["design"]["steepest_taper"] == pytest.approx(0.01, rel=0.01)
    best = jp.read_case("best.toml")
    ends = best.laminate.thickness * np.ravel(best.plate.taper.values)
    mean = 0.081 / METAL.rho / 0.01
    assert ends == pytest.approx([mean + 1e-3, mean - 1e-3], rel=0.01)
    hertz = jp.vibrate(best.laminate, best.plate, model="clt").hertz[0]
    assert result["objective"] == pytest.approx(float(hertz), rel=0.005)


@pytest.mark.slow
def test_the_blade_of_a_column_is_as_high_as_euler_asks(run):
    Path("case.toml").write_text("""
version = 1
units = { length = "mm" }
materials.metal = { E = 70000, nu = 0, rho = 2700 }
plate = { a = 1000, b = 40, edges = "SFSF" }
analysis = { model = "clt", terms = 4 }
load_cases = [{ Nx = -80 }]
limits = { buckling = 1 }
[optimize]
minimize = "mass"
plies = [{ thickness = 2 }]
stiffeners = [{ count = 1, height = { min = 8, max = 30 }, plies = [{ thickness = 2 }] }]
""")
    code, _ = run("optimize", "case.toml", "--write-case", "best.toml")
    height = 1e3 * float(jp.read_case("best.toml").plate.stiffeners[0].height)
    second_moment = 40 * 8 / 12 + 2 * height**3 / 12 + (1 + height / 2) ** 2 / (1 / 80 + 1 / (2 * height))
    assert code == 0 and np.pi**2 * 70000 * second_moment / 1000**2 == pytest.approx(80 * 40, rel=0.02)


@pytest.mark.exhaustive
def test_a_sheet_is_sized_round_its_hole():
    """With a Poisson's ratio of 0.3, the factor k of a square with this hole is 3.518, and 4 without it."""
    metal = jp.Material.isotropic(70e9, 0.3, 2700.0)
    plate, force = jp.Plate(1, 1, holes=[jp.Hole(0.5, 0.5, 0.3)]), 5e3
    stack, limit = (
        jp.Stack([jp.Plies(metal, jp.Between(1e-3, 9e-3))]),
        jp.BucklingFactor(jp.EdgeLoad(-force)) >= 1,
    )
    best = jp.optimize(jp.Problem(stack, plate, minimize=jp.Mass(), subject_to=[limit]))
    wanted = (12 * (1 - metal.nu12**2) * force / 3.518 / np.pi**2 / metal.E1) ** (1 / 3)
    assert best.feasible and float(best.laminate.thickness) == pytest.approx(wanted, rel=0.005)


@pytest.mark.exhaustive
@pytest.mark.parametrize("study", ["steered_square", "web_pad_up", "damping_patch", "blade_stiffened"])
def test_the_design_of_a_study_passes_on_its_own(run, study):
    code, result = run("optimize", STUDIES / f"{study}.toml", "--write-case", "best.toml")
    assert code == 0 and result["feasible"]
    assert study != "steered_square" or result["objective"] >= 3.70
    assert run("analyze", "best.toml")[0] == 0
