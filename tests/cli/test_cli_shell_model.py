"""`--shell-model`: which decks it writes, their units, and its refusals."""

from pathlib import Path

import jax
import pytest

import jaxplate as jp
from jaxplate._app import card_units
from jaxplate._case.units.system import ConsistentUnits

MORE_LOADS = """
[[load_cases]]
name = "squeeze"
Nx = "-1 N/mm"
factor = 1.5
"""


def test_each_analysis_gets_a_deck_in_the_units_of_the_case(cli, metal):
    run = cli(
        "analyze",
        metal(extra=MORE_LOADS),
        "--shell-model",
        "skin.inp",
        "--shell-format",
        "abaqus",
        "--fineness",
        "0.2",
        "--json",
    )
    labels = ["vibration", "1-static", "2-static", "2-buckling"]
    assert run.json["files"] == {f"shell-model-{label}": f"skin-{label}.inp" for label in labels}
    deck = Path("skin-2-buckling.inp").read_text(encoding="utf-8")
    assert all(text in deck for text in ("400., 400., 0.", "70000.", "2.7e-09", "Load case: squeeze"))
    rows = [row.split(",") for row in deck.split("*CLOAD\n")[1].split("*")[0].splitlines()]
    assert sum(max(float(row[2]), 0) for row in rows) == pytest.approx(1.5 * 400)


def test_a_load_case_that_has_no_deck_is_named(cli, metal):
    case = metal(extra='[[load_cases]]\nname = "bent"\nMx = "1 N"')
    run = cli("analyze", case, "--shell-model", "skin.bdf", "--fineness", "0.2")
    assert "'bent', is not written" in " ".join(run.err.split())
    assert sorted(path.name for path in Path().glob("*.bdf")) == ["skin-1-static.bdf", "skin-vibration.bdf"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--shell-model", "skin.inp"], "needs --shell-format"),
        (["--shell-model", "nowhere/skin.bdf"], "there is no folder"),
        (["--shell-model", "."], "is a folder"),
        (["--shell-model", "skin.bdf", "--nastran", "skin-vibration.bdf"], "given for two outputs"),
        (["--shell-model", "skin.bdf", "--fineness", "nan"], "expected a number"),
        (["--fineness", "2"], "go with --shell-model"),
    ],
)
def test_bad_options_are_refused(cli, metal, options, message):
    run = cli("analyze", metal(), *options)
    assert (run.code, message in run.err) == (2, True)


def test_every_quantity_of_a_plate_and_its_loads_changes_its_unit():
    def model(m, N):
        """Return a plate and a load, where a metre and a newton have these values."""
        stack = jp.Laminate(
            jp.Material.isotropic(E=7e10 * N / m**2, nu=0.3, rho=2700 * N / m**4), [0], 0.004 * m
        )
        plate = jp.Plate(
            0.5 * m,
            0.4 * m,
            "RSSS",
            added_mass=2 * N / m**3,
            point_masses=[jp.PointMass(3 * N / m, 0.1 * m, 0.3 * m, 0.05 * m)],
            rotational_stiffness=40 * N,
            zones=[jp.Zone(stack, (0.1 * m, 0.5 * m), (0.0, 0.2 * m))],
            holes=[jp.Hole(0.3 * m, 0.3 * m, 0.05 * m)],
            supports=[jp.Support(0.2 * m, 0.1 * m, 0.02 * m, 5e4 * N / m)],
        )
        load = jp.PatchLoad(7 * N / m**2, (0.1 * m, 0.2 * m), (0.0, 0.3 * m)) + jp.Acceleration(9 * m)
        return plate, load + jp.LineLoad(6 * N / m, 0.2 * m, (0.0, 0.1 * m)) + jp.PointLoad(
            8 * N, 0.1 * m, 0.2 * m
        )

    (plate, load), system = model(1.0, 1.0), ConsistentUnits(1e-3, 1e3, "mm", "kN")
    converted = card_units.plate_in_units(plate, system), card_units.load_in_units(load, system)
    for found, expected in zip(jax.tree.leaves(converted), jax.tree.leaves(model(1e3, 1e-3)), strict=True):
        assert found == pytest.approx(expected, rel=1e-12, abs=0)
