"""What must hold of a verdict whichever features meet in it. `features.py` has the table."""

import csv
import json
import math
import re
from functools import cache
from pathlib import Path

import jax
import numpy as np
import pytest
from features import DETAILS, FEATURES, LIMITS, STRONG, TESTED_APART, case_text, keys_of, pairwise_choices
from pytest import approx

import jaxplate as jp
from jaxplate._app.main import main
from jaxplate._assess import accuracy
from jaxplate._assess.method import Method
from jaxplate._assess.verification import verify
from jaxplate._case.part.study import read_part_case
from jaxplate._case.tables.details import HoleTable, SupportTable, ZoneTable
from jaxplate._case.tables.grids import SteeringTable, TaperTable
from jaxplate._case.tables.loads import LoadCase
from jaxplate._case.tables.settings import AnalysisTable, LimitsTable, PlateTable, SoundTable
from jaxplate._case.tables.stiffeners import StiffenerTable

# The cheapest cases run by default, and the next ones in CI.
QUICK, IN_CI = 1, 8
SOLVED = (
    "deflection",
    "frequency",
    "buckling",
    "strength",
    "strain",
    "loss_factor",
    "harmonic_deflection",
    "rms_deflection",
)
MM = {"in": 25.4, "lb": 0.45359237}


def cases(quick=QUICK, in_ci=IN_CI, every=1, only=lambda choice: True):
    choices = list(filter(only, pairwise_choices()))[::every]
    return pytest.mark.parametrize(
        "choice",
        [
            pytest.param(
                choice,
                id=f"{at}-" + "-".join(filter(None, choice.values())).replace(" ", "_"),
                marks=() if at < quick else pytest.mark.slow if at < in_ci else pytest.mark.exhaustive,
            )
            for at, choice in enumerate(choices)
        ],
    )


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JAXPLATE_NO_CACHE", "1")


@pytest.fixture
def run(capsys):
    def of_text(text, command="analyze"):
        Path("case.toml").write_text(text, encoding="utf-8")
        code = main([command, "case.toml", "--json"])
        out, err = capsys.readouterr()
        assert code in (0, 1, 2, 4), err
        return json.loads(out)

    return of_text


_documents = cache(lambda text, is_checked: {})


@pytest.fixture
def analyze(run, choice, monkeypatch):
    """Analyses each case once for all the laws.

    The check against the refined model is most of the work, and is left to the cases that name no method.
    """
    if choice["method"] != "chosen by assess":
        monkeypatch.setattr(accuracy, "_may_need_refined", lambda *_: False)

    def of_keys(keys, is_checked=True):
        document = _documents(text := case_text(keys), is_checked or choice["method"] != "chosen by assess")
        with monkeypatch.context() as patch:
            if not is_checked:
                patch.setattr(accuracy, "_may_need_refined", lambda *_: False)
            document.update({} if document else run(text))
        return document

    return of_keys


def rows_of(document):
    assert "error" not in document, document["error"]
    return {row["name"]: row for row in document["responses"] if row["quantity"] in SOLVED}


def number(value):
    """JSON has null for what is infinite or has no answer."""
    return math.inf if value is None else value


def assert_alike(name, found, wanted, allowance):
    assert number(found) == approx(number(wanted), rel=allowance, abs=1e-6), name


def assert_same_answers(found, wanted, slack):
    """Values within both stated errors, and the same verdict unless a margin lies within those."""
    for name, row in rows_of(wanted).items():
        other = rows_of(found)[name]
        allowance = slack + number(row["error"]) + number(other["error"])
        value = other["value"] and other["value"] * MM.get(other["unit"], 1)
        assert_alike(name, value, row["value"], min(allowance, 1))
        assert other["met"] == row["met"] or abs(number(row["margin"])) < 2 * allowance, name


def test_every_key_is_in_the_table():
    tables = {
        "plate": PlateTable,
        "load_cases": LoadCase,
        "analysis": AnalysisTable,
        "limits": LimitsTable,
        "sound": SoundTable,
    }
    listed = {"plate.a", "plate.b", *(f"limits.{key}" for key in LIMITS)}.union(*TESTED_APART.values())
    tables |= {
        "zones": ZoneTable,
        "holes": HoleTable,
        "stiffeners": StiffenerTable,
        "plate.supports": SupportTable,
    }
    tables |= {"laminate.steering": SteeringTable, "laminate.taper": TaperTable}
    for path, value in (item for patch in DETAILS.values() for item in patch.items()):
        first = value[0] if isinstance(value, list) else value
        listed |= {path, *(f"{path}.{key}" for key in (first if isinstance(first, dict) else ()))}
    for choice in pairwise_choices():
        listed |= {f"{path.split('.')[0]}.{path.split('.')[-1]}" for path in keys_of(choice)}
    assert {f"{name}.{key}" for name, table in tables.items() for key in table.model_fields} <= listed
    assert all((Path(__file__).parents[2] / path).exists() for path in TESTED_APART)


def results_of(document):
    """Return all that is computed, without what only repeats the input."""
    results = json.dumps(
        [document[key] for key in ("responses", "load_cases", "vibration", "sound", "unchecked")]
    )
    return json.loads(results, parse_float=lambda text: round(float(f"{float(text):.7g}"), 9))


@cases(in_ci=4)
def test_whatever_is_accepted_changes_a_result_or_is_named_as_unused(analyze, choice):
    keys = keys_of(choice)
    whole = analyze(keys, is_checked=False)
    assert rows_of(whole)
    # Without these there would be no case, or the same one by other means.
    needed = (
        "layers",
        "loss_factor",
        "damping_ratio",
        "plate.edges",
        "plate.rot",
        "sound.freq",
        "load_cases.1",
        "load_cases.2",
    )
    for path in (path for group, name in choice.items() for path in FEATURES[group][name]):
        if path.startswith((*needed, "limits.", "analysis.terms", "analysis.model", "analysis.solver")):
            continue
        without = analyze({key: value for key, value in keys.items() if key != path}, is_checked=False)
        is_named = any(re.search(rf"{path.split('.')[-1]}(?!\.\w)", note) for note in whole["unused"])
        if "error" not in without and not has_no_effect(path, choice):
            if not is_named and results_of(without) == results_of(whole) and path.startswith("load_cases"):
                # A result is that of the worst place and mode, which a small load may leave to others.
                without = analyze(keys | {path: np.multiply(keys[path], 30).tolist()}, is_checked=False)
            assert is_named or results_of(without) != results_of(whole), path
            if is_named:
                assert_same_answers(without, whole, slack=1e-6)


def has_no_effect(path, choice):
    """Whether a key is read, and the mechanics make nothing of it here."""
    key, is_metal = path.split(".")[-1], choice["stack"] == "metal"
    is_symmetric = choice["stack"] not in ("unsymmetric", "unlike faces")
    only_curls = choice["environment"] == "gradient and moisture" and is_metal
    only_slides = choice["judging"] == "surfaces and modes" and not choice["environment"]
    return {
        "in_plane": is_symmetric and not choice["theory"] and (only_curls or only_slides),
        "band_modes": True,  # any count that reaches past the band gives one answer
        "moisture": is_metal,  # which does not swell
        "constrained": choice["stack"] in ("metal", "sandwich", "honeycomb"),  # which have no coupling
        "expansion_direction": choice["stack"] in ("metal", "sandwich"),  # which are isotropic
        "in_plane_modes": True,  # no such mode is the lowest; tests/verdict has one that is
        "loss_modes": True,  # one loss factor serves all modes; tests/service has several
        "wrinkling_knockdown": choice["forces"] in ("", "tension"),  # under which another mode may govern
        "edge_distance": is_metal,  # which has no interfaces that peel
    }.get(key, False)


@cases()
def test_a_negligible_load_temperature_or_spring_changes_nothing(analyze, choice):
    keys, (force, moment, pressure) = keys_of(choice), STRONG[choice["stack"]]
    tiny = {"pressure": pressure, "Nx": -force, "Mx": moment, "Qy": force, "temperature": 10.0}
    more = {f"load_cases.0.{key}": 1e-7 * size for key, size in tiny.items()} | keys
    if choice["edges"] == "supported" and choice["method"] != "navier":
        more |= {"plate.edges": "RRRR", "plate.rotational_stiffness": 1e-4}
    if choice["method"] == "navier" and choice["in_plane"]:  # which cannot hold every stack under heat
        more.pop("load_cases.0.temperature" * (choice["environment"] != "heat"), None)
    wanted, found = rows_of(analyze(keys)), rows_of(analyze(more))
    for name, row in wanted.items():
        # A plate that bends is taken to fail at 99 % of its buckling load.
        allowance = min(0.012 + number(row["error"]) + number(found[name]["error"]), 1)
        if row["quantity"] in ("strength", "buckling"):
            # The margin is that of the first factor of failure. One of a million is as good as none.
            first, second = (min(number(each["margin"]) + 1, 1e3) for each in (found[name], row))
            assert_alike(name, first, second, allowance)
        else:
            assert number(found[name]["value"]) == approx(number(row["value"]), rel=allowance, abs=1e-4), name
        assert found[name]["met"] == row["met"] or abs(row["margin"]) < 2 * allowance, name


def mirrored(keys):
    """Swap x and y, turn the plate over, and split its first ply."""
    swaps = {"Nx": "Ny", "Mx": "My", "Qx": "Qy", "a": "b", "x": "y", "m": "n"}
    swaps |= {second: first for first, second in swaps.items()}
    reversed_keys = ("pressure", "load", "force", "Mx", "My", "Mxy", "Qx", "Qy", "gradient")

    def turned(key, value):
        if isinstance(value, dict):
            return {swaps.get(name, name): turned(name, inner) for name, inner in value.items()}
        if isinstance(value, list):
            return [turned(key, each) for each in (value[::-1] if key == "in_plane" else value)]
        if isinstance(value, str) and key in ("acceleration", "deflection"):
            return f"-{value}" if key == "acceleration" else value.replace("b", "a")
        if key == "edges":
            return value[1::-1] + value[:1:-1]
        if key in ("face", "deflection_at"):
            return {"top": "bottom", "bottom": "top"}[value]
        return 90 - value if key == "expansion_direction" else -value if key in reversed_keys else value

    new = {}
    for path, value in keys.items():
        owner, _, key = path.rpartition(".")
        new[".".join(filter(None, [owner, swaps.get(key, key)]))] = turned(key, value)
    (name, angle, thickness), *others = keys["layers"]
    layers = [(name, angle, thickness / 2)] * 2 + others
    return new | {"layers": [(name, 90 - angle, thickness) for name, angle, thickness in layers[::-1]]}


def in_inches(keys):
    """Type every length, force and pressure with its unit, so that the results can be in others."""
    units = dict.fromkeys(("a", "b", "x", "y", "footprint", "imperfection", "edge_distance"), "mm")
    units |= dict.fromkeys(("deflection", "warpage", "harmonic_deflection", "rms_deflection"), "mm")
    units |= dict.fromkeys(("Nx", "Ny", "Nxy", "Qx", "Qy", "load"), "N/mm") | {
        "pressure": "MPa",
        "S23": "MPa",
    }
    units |= dict.fromkeys(("Mx", "My", "Mxy", "force", "rotational_stiffness"), "N")

    def typed(key, value):
        if isinstance(value, dict):
            return {name: typed(name, inner) for name, inner in value.items()}
        if isinstance(value, list):
            return [typed(key, each) for each in value]
        return f"{value!r} {units[key]}" if key in units and not isinstance(value, str) else value

    layers = [(name, angle, f"{thickness} mm") for name, angle, thickness in keys["layers"]]
    typed_keys = {path: typed(path.split(".")[-1], value) for path, value in keys.items()}
    if any(name == "carbon" for name, *_ in layers):
        typed_keys["materials.carbon.S23"] = "50 MPa"
    return typed_keys | {
        "layers": layers,
        "units.length": "in",
        "units.force": "lbf",
        "units.pressure": "psi",
        "units.temperature": "K",
    }


@cases()
def test_axes_faces_units_and_split_plies_change_nothing(analyze, choice):
    keys = keys_of(choice)
    assert_same_answers(analyze(in_inches(mirrored(keys))), analyze(keys), slack=2e-3)


def as_document(found, like):
    """Return an assessment's responses as `analyze` gives them. The optimiser names them in its own way."""
    rows = [row for row in like["responses"] if len(found.names) == len(like["responses"]) or row["limit"]]
    assert len(rows) == len(found.names)
    pairs = zip(rows, found.names, strict=True)
    return {
        "responses": [
            row
            | {
                "value": float(found.values[name]) * (1e3 if row["unit"] == "mm" else 1),
                "error": float(np.nan_to_num(found.errors[name], nan=np.inf)),
                "met": bool(found.met[name]) if name in found.met else None,
            }
            for row, name in pairs
        ]
    }


def assert_agree(found, document):
    found = as_document(found, document)
    for row in found["responses"]:
        row["value"] = row["value"] if row["value"] < 1e9 else None
    assert_same_answers(document, found, slack=1e-6)


@cases()
def test_python_the_optimiser_and_a_part_judge_as_analyze_does(analyze, choice):
    keys = keys_of(choice)
    document = analyze(keys)
    Path("case.toml").write_text(case_text(keys), encoding="utf-8")
    case = jp.read_case("case.toml")
    assert_agree(
        jp.assess(case.laminate, case.plate, case.responses, model=case.model, solver=case.solver), document
    )

    method = Method(case.model, case.solver)
    groups = [
        {"material": name, "thickness": size, "count": {"min": 1, "max": 2}}
        for name, _, size in keys["layers"]
    ]
    design = {"minimize": "mass", "plies": groups}
    Path("design.toml").write_text(case_text(keys, optimize=design), encoding="utf-8")
    problem = jp.read_case("design.toml").problem
    assert_agree(verify(method, case.laminate, problem.plate, problem.subject_to).assessment, document)

    panel = {path.removeprefix("plate."): value for path, value in keys.items() if path.startswith("plate.")}
    # A part needs fibre plies. Only its panel is used here, with the laminate of the case.
    cores = [group | {"count": 1} for group in groups if group["material"] in ("foam", "honeycomb")]
    metal = [group for group in groups[:1] if group["material"] == "metal"]
    plies = [groups[0] | {"material": "carbon"}, *(group | {"count": 1} for group in metal), *cores]
    book = {"plies": plies, "rules": {"angles": [0, 90]}}
    keys = keys | {"layers": [*keys["layers"], ("carbon", 0, 1.0)]}
    tables = {"plate": None, "laminate": None, "panels": [panel], "optimize": book}
    Path("part.toml").write_text(case_text(keys, **tables), encoding="utf-8")
    (panel,) = read_part_case("part.toml").arguments()["panels"]
    assert_agree(verify(method, case.laminate, panel.plate, panel.limits).assessment, document)


@cases(quick=0, in_ci=2, every=3, only=lambda choice: choice["pressure"] != "local")
def test_a_sweep_judges_as_analyze_does(analyze, run, choice):
    keys = keys_of(choice)
    document = analyze(keys)
    run(case_text(keys, sweep={"grid": {"a": [300]}}), "sweep")
    jax.clear_caches()  # a dozen such programs in one process make XLA abort
    (row,) = csv.DictReader(Path("case_results.csv").read_text(encoding="utf-8").splitlines())
    is_close = False
    for name, wanted in rows_of(document).items():
        (cell,) = [
            cell for heading, cell in row.items() if heading.split(" (")[0] in (name, name.split(":")[0])
        ][-1:]
        allowance = min(
            0.005 + 2 * number(wanted["error"]) + 0.03 * ("refined" in (wanted["method"] or "")), 1
        )
        value = float(cell or "inf")
        assert_alike(name, value if value < 1e9 else None, wanted["value"], allowance)
        is_close |= abs(number(wanted["margin"])) < 2 * allowance
    assert is_close or row["limits_met"] == str(document["limits_met"]).lower()


def plain_choices():
    """Return every stack on every kind of edges, under the forces and settings in turn."""
    others = {group: list(FEATURES[group]) for group in ("forces", "resultants", "judging")}
    others["forces"].remove("varying")  # a row of a table has one number for each force
    pairs = [(stack, edges) for edges in FEATURES["edges"] for stack in FEATURES["stack"]]
    for at, (stack, edges) in enumerate(pairs):
        choice = dict.fromkeys(FEATURES, "") | {"stack": stack, "edges": edges, "method": "chosen by assess"}
        choice |= {group: names[(at + at // 6) % len(names)] for group, names in others.items()}
        choice["forces"] = choice["forces"] or "compression"
        marks = () if at == 2 else pytest.mark.slow if at % 7 == 4 else pytest.mark.exhaustive
        yield pytest.param(choice, id="-".join(filter(None, choice.values())).replace(" ", "_"), marks=marks)


@pytest.mark.parametrize("choice", list(plain_choices()))
def test_a_row_among_a_thousand_is_judged_as_it_is_alone(analyze, run, choice):
    keys = keys_of(choice)
    alone = analyze(keys)
    loads = {path.split(".")[-1]: value for path, value in keys.items() if "cases.0" in path}
    del loads["name"]
    # The others are the same load, each part of it weaker by its own share.
    rows = np.random.default_rng(0).uniform(0.05, 0.6, (1000, len(loads))) * list(loads.values())
    lines = [",".join(map(str, [f"row {at}", *row])) for at, row in enumerate(rows.tolist())]
    lines[617] = ",".join(map(str, ["service", *loads.values()]))
    Path("loads.csv").write_text("\n".join([",".join(["name", *loads]), *lines]), encoding="utf-8")
    among = run(case_text(keys, load_cases=None, load_table={"file": "loads.csv"}))
    assert among["governing"]["strength"] == "service" and len(among["load_cases"]) < 12
    assert among["limits_met"] == alone["limits_met"]
    assert_same_answers(among, alone, slack=1e-9)
