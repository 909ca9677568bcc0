import re
from pathlib import Path

import pytest

from jaxplate import MATERIALS, InputError
from jaxplate._case.case import load_case
from jaxplate._case.requests import requests_of

ANALYSIS = "[analysis]\n"
DECK = """\
BEGIN BULK
PCOMP,7
,1,0.125,30.,,,,-60.
,2,5.,0.
MAT8,1,181000.,10300.,0.28,7170.,,,1.6-9
,,,,1500.,1500.,40.,246.,68.
MAT1,2,100.,,0.25,1.-10
ENDDATA
"""
LAMINATE = re.compile(r"layup = .*?ply_thickness = \S+ mm\"", re.DOTALL)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("G12 =", "G21 =", r"line 13: materials\.carbon\.G21: unknown key; did you mean 'G12'"),
        ("E1 =", "e1 =", "did you mean 'E1'"),
        ("rho =", "density =", "did you mean 'rho'"),
        ("Nxy =", "Nyx =", r"line 39: load_cases\[2\]\.Nyx: unknown key; did you mean 'Nxy'"),
        ("[limits]", "[limts]", "line 41: limts: unknown key; did you mean 'limits'"),
        ('length = "mm"', 'lenght = "mm"', r"line 7: units\.lenght: .*'length'"),
        ('length = "mm"', 'length = "kg"', r"units\.length: 'kg' is the wrong kind"),
        ('material = "carbon"', 'material = "T300/520"', "line 24: .*did you mean 'T300/5208'"),
        ("version = 1", "", "start the file with version = 1"),
        ("version = 1", "version = 2", "upgrade jaxplate"),
        ('"181 GPa"', "181 GPa", "line 11: not valid TOML: put a value with its unit in quotes"),
        ('"181 GPa"', "“181 GPa”", "straight quotes"),
        ("0.28", "0,28", "decimals with a point"),
        ("0.28", ".28", "digit on each side"),
        ('"SSSS"', "SSSS", "put text in quotes"),
        ("nu12 = 0.28", "nu12 = 0.28\nnu12 = 0.3", "given twice"),
        ("0.28", "28", "not positive definite"),
        ('"181 GPa"', "181", "E1 is below E2: check their units"),
        ('G12 = "7.17 GPa"', "", "G12 missing"),
        ('"0.125 mm"', '"-0.125 mm"', r"ply_thickness: must be greater than zero"),
        ('ply_thickness = "0.125 mm"', "", r"laminate\.ply_thickness: missing"),
        ('ply_thickness = "0.125 mm"', "thicknesses = [1, 2]", "2 values for the 16 plies"),
        ("[±45/0/90]2s", "[0_999999999]s", r"line 23: laminate\.layup"),
        ("[±45/0/90]2s", "[0/PVC-H80/0]", "needs a `thickness`"),
        ('"SSSS"', '"SSS"', "four of the letters"),
        ('"SSSS"', '"SFFF"', "free to move"),
        ('name = "compression"', 'name = "pressure"', "two load cases are named"),
        ('pressure = "3 kPa"', "pressure = 0", r"load_cases\[1\]: no load"),
        ('pressure = "3 kPa"', "points = [{force = 1, x = 301, y = 1}]", r"points\[1\]\.x: off the plate"),
        ("[limits]", ANALYSIS + 'model = "itewf"\n[limits]', "did you mean 'ite-wf'"),
        ("[limits]", ANALYSIS + "terms = 4000\n[limits]", "to 40 terms"),
        ("[limits]", ANALYSIS + "modes = 2.5\n[limits]", "expected a whole number"),
        ("[limits]", ANALYSIS + 'solver = "navier"\n[limits]', "Nxy: the Navier solver cannot take shear"),
        (
            "[limits]",
            ANALYSIS + 'model = "exact"\nsolver = "ritz"\n[limits]',
            "Ritz solver cannot take the models exact",
        ),
        ("[limits]", ANALYSIS + "shear_correction = 0.8\n[limits]", 'only the model "fosdt"'),
        ("[limits]", ANALYSIS + 'criteria = ["delamination"]\n[limits]', "needs S23 of 'carbon'"),
        ('Yt = "40 MPa"', "", "tsai-wu needs Yt of 'carbon'"),
        ('rho = "1600 kg/m^3"', "", r"limits\.frequency: this limit needs a density"),
        ("version = 1", "version = 1\nx = " + "[" * 5000, "nested too deeply"),
        ("version = 1", "version = 1\n#" + "x" * 2**20, "at most 1,048,576 characters"),
    ],
    ids=lambda value: value[:25],
)
def test_a_fault_is_reported_with_its_place_and_cause(panel, old, new, message):
    with pytest.raises(InputError, match=message):
        requests_of(load_case(panel((old, new))))


def test_several_faults_are_reported_together(panel):
    with pytest.raises(InputError) as caught:
        load_case(panel(("edges", "egdes"), ("buckling", "bukling")))
    assert re.findall(r"line (\d+)", str(caught.value)) == ["30", "44"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_as_windows_saves_them(panel, encoding):
    path = panel(('"SSSS"', '"ssss"'), ('material = "carbon"', 'material = "Carbon"'))
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    case = load_case(path)
    assert case.plies.angles[:4] == (45, -45, 0, 90)
    assert (case.plate.edges, case.warnings) == ("SSSS", [])


def test_a_guessed_code_page_is_a_warning(panel):
    path = panel(("Carbon access panel", "Tür"))
    path.write_bytes(path.read_text(encoding="utf-8").encode("cp1252"))
    case = load_case(path)
    assert case.title == "Tür"
    assert "Windows-1252" in case.warnings[0]


def test_an_error_names_the_guessed_code_page_that_caused_it(cli, panel):
    path = panel()
    path.write_bytes(path.read_text(encoding="utf-8").encode("gbk"))
    run = cli("analyze", path)
    assert "laminate.layup" in run.err
    assert "Windows-1252" in run.err


def test_a_data_sheet_is_completed_and_says_how(panel):
    carbon = load_case(panel(("nu12 = 0.28", 'nu12 = 0.28\nG13 = "6 GPa"'))).material("carbon")
    assert (carbon.constants["G13"], carbon.constants["E3"]) == pytest.approx((6e9, 10.3e9))
    assert "E3 = E2" in carbon.assumed[0]
    assert "G13" not in carbon.assumed[0]


def test_named_layers_take_their_own_material_and_thickness(panel):
    core = '[materials.core]\ntype = "foam"\nE = "90 MPa"\nG = "27 MPa"\nthickness = "10 mm"'
    plies = load_case(panel(("[±45/0/90]2s", "[0/aluminium@45/core_0.5]s"), extra=core)).plies
    assert [material.name for material in plies.materials] == [
        "carbon",
        "aluminium",
        "core",
        "aluminium",
        "carbon",
    ]
    assert plies.thicknesses == pytest.approx([0.125e-3, 0.125e-3, 10e-3, 0.125e-3, 0.125e-3])
    assert plies.angles == (0, 45, 0, 45, 0)
    assert [material.core for material in plies.materials] == [False, False, True, False, False]
    (doubt,) = load_case(panel(("[±45/0/90]2s", "[0/core]s"), extra=core)).warnings
    assert "core_0.5" in doubt


@pytest.mark.parametrize("name", MATERIALS)
def test_built_in_materials_raise_no_doubt_and_can_be_changed(panel, name):
    case = load_case(panel(extra=f'[materials.mine]\nbase = "{name}"\nrho = 999'))
    assert case.warnings == []
    assert case.material("mine").rho == 999
    assert case.material("mine").constants == case.material(name).constants


def test_a_laminate_from_a_deck_is_read_in_the_units_of_the_file(panel):
    Path("wing.bdf").write_text(DECK)
    old = LAMINATE.search(panel().read_text(encoding="utf-8"))[0]
    with pytest.raises(InputError, match="G1Z and G2Z blank"):
        load_case(panel((old, 'nastran = "wing.bdf"')))
    with pytest.raises(InputError, match=r"laminate\.id: choose one of the properties of wing\.bdf: 7"):
        load_case(panel((old, 'nastran = "wing.bdf"\nid = 8')))
    case = load_case(panel((old, 'nastran = "wing.bdf"\nG13 = "7 GPa"\nG23 = "3.5 GPa"')))
    ply, _, foam = case.plies.materials
    assert case.plies.angles == (30, -60, 0)
    assert case.plies.thicknesses == pytest.approx([0.125e-3, 0.125e-3, 5e-3])
    assert (ply.constants["E1"], ply.constants["G23"], ply.strength["Yt"]) == pytest.approx(
        (181e9, 3.5e9, 40e6)
    )
    assert (ply.rho, foam.rho, foam.constants["G13"]) == pytest.approx((1600, 100, 40e6))


def test_a_material_from_a_deck(panel):
    Path("wing.bdf").write_text(DECK)
    foam = load_case(panel(extra='[materials.foam]\nnastran = "wing.bdf"\nid = 2\ncore = true')).material(
        "foam"
    )
    assert foam.core
    assert foam.constants["E1"] == pytest.approx(100e6)
