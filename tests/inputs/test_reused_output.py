import re
import tomllib
from pathlib import Path

import pytest

import jaxplate as jp
from jaxplate._app import terminal
from jaxplate._case.case import load_case
from jaxplate._case.writer import design_tables, write_tables
from jaxplate._formats.layup import shown_layup
from jaxplate._report.blocks import Table

LONG = [round(-83.3 + 7.7 * ply, 1) for ply in range(23)] * 2 + [0.0]
HYBRID = """
title = "Tür \\"A\\"\\u007f"
[materials]
"my carbon" = { base = "T300/5208" }
foam_80 = { base = "PVC-H80", thickness = 8 }
[[load_cases]]
patches = [{ pressure = "1 kPa", x = [0, 10], y = [0, 10] }]
[plate]
a = 300
b = 200
[laminate]
material = "my carbon"
ply_thickness = 0.1
"""


def test_a_right_angle_has_one_sign():
    assert shown_layup([90, -90, 90, -89.97] * 2, [jp.material("T300/5208")] * 8, decimals=1) == "[90_8]"


def test_shown_codes_have_the_users_names_and_read_back(write):
    plies = load_case(write(HYBRID + "layup = \"[0/'E-glass/epoxy'@±45/'foam_80'_0.5]s\"")).plies
    code = shown_layup(plies.angles, plies.materials)
    again = load_case(write(f"{HYBRID}layup = '{code}'")).plies
    assert [m.name for m in again.materials][:4] == ["my carbon", "E-glass/epoxy", "E-glass/epoxy", "foam_80"]
    assert (again.angles, again.thicknesses) == (plies.angles, plies.thicknesses)


def test_codes_never_wrap_inside_a_number(capsys):
    code = jp.format_layup(LONG)
    terminal.show([Table("", (), [("", code)])])
    shown = capsys.readouterr().out.strip()
    assert "\n" in shown and jp.parse_layup(shown) == LONG
    laminate = jp.Laminate(jp.material("T300/5208"), LONG, 1e-4)
    comments = "\n".join(re.findall(r"^\$ \| (.*)", jp.write_nastran(laminate), re.M))
    assert jp.parse_layup(comments[comments.index("[") : comments.index(":")]) == LONG


@pytest.mark.parametrize("unit", ["", " in"])
def test_a_written_case_types_units_only_if_its_study_does(unit):
    size = f'"0.005{unit}"' if unit else "0.005"
    Path("case.toml").write_text(
        f'version = 1\nlaminate = {{ layup = "[0]", material = "aluminium", ply_thickness = {size} }}'
    )
    case = load_case("case.toml")
    write_tables(Path("again.toml"), design_tables(Path("again.toml"), case, case.plies, {}), is_feasible=True)
    assert (load_case("again.toml").units, load_case("again.toml").plies.thicknesses) == (
        case.units,
        case.plies.thicknesses,
    )


def test_a_written_case_keeps_every_table_and_digit(write):
    case = load_case(write(HYBRID + "layup = \"[33.333333333333336/'foam_80'/0]\""))
    write_tables(Path("again.toml"), design_tables(Path("again.toml"), case, case.plies, {}), is_feasible=True)
    again = load_case("again.toml")
    assert again.plies.angles == case.plies.angles
    assert again.plies.thicknesses == pytest.approx(case.plies.thicknesses, rel=1e-14)
    assert tomllib.loads(again.text) | {"laminate": 0} == tomllib.loads(case.text) | {"laminate": 0}


@pytest.mark.slow
def test_the_case_file_of_an_optimum_gives_its_values(run, write):
    study = write("""
        plate = { a = 300, b = 200 }
        load_cases = [{ Nx = 100, My = 20 }]
        limits = { strength = 1.5 }
        [optimize]
        minimize = "mass"
        starts = 2
        plies = [{ material = "T300/5208", count = 2, angle = [0, 90], thickness = { min = 0.1, max = 2 } }]
        symmetry = "symmetric"
    """)
    code, designed = run("optimize", study, "--write-case", "best.toml")
    Path("best.toml").write_text(Path("best.toml").read_text() + "[analysis]\nmodes = 0\n")
    again, analysed = run("analyze", "best.toml")
    assert (code, again) == (0, 0)
    assert analysed["laminate"]["layup"] == designed["design"]["layup"]
    found = {row["quantity"]: row["value"] for row in analysed["responses"]}
    assert found == pytest.approx(designed["responses"], rel=1e-9)
