"""Programs written against a release keep working, and files that it wrote open whole.

`released/N` holds what release N itself wrote, beside the case files that it was given.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest
from record_release import COMMANDS, few_models
from surface import surface

import jaxplate as jp
from jaxplate._app.sweep.fingerprint import format_1_fingerprint
from jaxplate._case.case import load_case

RELEASES = sorted((Path(__file__).parent / "released").iterdir())
# Defaults that gave a wrong verdict, and the parameters that have them.
CORRECTED_DEFAULTS = {"criteria"}
QUICK = {"sweep", "example", "error"}


each_release = pytest.mark.parametrize("stored", RELEASES, ids=lambda folder: folder.name, indirect=True)


@pytest.fixture
def stored(request):
    """Copies a release's files to the working folder, and reads those in JSON."""
    shutil.copytree(request.param, ".", dirs_exist_ok=True)
    return lambda name: json.loads(Path(name).read_text(encoding="utf-8"))


def assert_calls_still_work(name, old, new):
    kept = {parameter[0]: parameter for parameter in new}
    for parameter, kind, default in old:
        _, new_kind, new_default = kept.pop(parameter)
        assert new_kind == kind, (name, parameter)
        assert default is None or new_default == default or parameter in CORRECTED_DEFAULTS, (name, parameter)
    old_order, new_order = ([p for p, kind, _ in own if kind.startswith("POSITIONAL")] for own in (old, new))
    assert new_order[: len(old_order)] == old_order, name
    assert all(default is not None or kind.startswith("VAR") for _, kind, default in kept.values()), name


@each_release
def test_names_signatures_and_flags(stored):
    old, new = stored("surface.json"), surface()
    for command, flags in old["flags"].items():
        assert "--json" in flags and set(flags) <= set(new["flags"][command])
    for name, was in old["names"].items():
        now = new["names"][name]
        if "value" in was:
            assert was["value"] == now["value"] or set(was["value"]) <= set(now["value"]), name
            continue
        if was["parameters"]:
            assert_calls_still_work(name, was["parameters"], now["parameters"])
        for member, parameters in was.get("members", {}).items():
            assert (parameters is None) == (now["members"][member] is None), (name, member)
            assert_calls_still_work(f"{name}.{member}", parameters or [], now["members"][member] or [])


def shapes(document, path=""):
    """Every key's path, with the JSON type of its value. The items of a list share a path."""
    if isinstance(document, dict):
        return {(path, "object")}.union(*(shapes(value, f"{path}/{key}") for key, value in document.items()))
    if isinstance(document, list):
        return {(path, "list")}.union(*(shapes(item, f"{path}[]") for item in document if item is not None))
    kind = {bool: "boolean", int: "number", float: "number", str: "text"}.get(type(document))
    return {(path, "present"), *([(path, kind)] if kind else [])}


@pytest.mark.parametrize(
    ("stored", "name"),
    [
        pytest.param(
            folder, name, id=f"{folder.name}-{name}", marks=[] if name in QUICK else pytest.mark.slow
        )
        for folder in RELEASES
        for name in COMMANDS
        if (folder / f"{name}.json").exists()
    ],
    indirect=["stored"],
)
def test_json_keys_keep_their_places_and_types(stored, cli, name):
    with few_models:
        old, new = stored(f"{name}.json"), cli(*COMMANDS[name].split(), "--json").json
    found = shapes(new)
    assert shapes(old) <= found | {(path, "present") for path, _ in found}
    assert new["format_version"] == old["format_version"]
    if "objective" in old:
        assert new["objective"] == pytest.approx(old["objective"], rel=1e-9)


@each_release
def test_stored_cases_and_cards_give_the_stored_values(stored):
    case, old = jp.read_case("analyze.toml"), stored("analyze.json")
    found = jp.assess(case.laminate, case.plate, case.responses, model=case.model, solver=case.solver)
    sizes = {"mm": 1e-3}
    expected = {row["name"]: row["value"] * sizes.get(row["unit"], 1) for row in old["responses"]}
    # Tsai-Wu alone let the fibres pass Xc. By hand, they carry 9.726 MPa of their 1500.
    assert found.values.get("strength: squeeze") == pytest.approx(1500 / 9.726, rel=1e-4)
    for name in expected.keys() - {"strength: squeeze"}:
        assert found.values[name] == pytest.approx(expected[name], rel=1e-9)
    card = jp.read_nastran("cards.bdf")[1]
    assert (card.angles, card.thicknesses) == (old["laminate"]["angles"], old["laminate"]["thicknesses"])


@each_release
def test_an_unfinished_sweep_resumes_with_its_rows_untouched(stored, cli):
    before, release = Path("unfinished.csv").read_bytes(), stored("sweep.json")["jaxplate"]
    run = cli("sweep", "sweep.toml", "-o", "unfinished.csv", "--json")
    assert (run.code, run.json["resumed_rows"], run.json["rows"]) == (0, 64, 100)
    assert Path("unfinished.csv").read_bytes().startswith(before)
    changes = [{"jaxplate": release, "first_row": 1}]
    if is_later := release != jp.__version__:
        changes.append({"jaxplate": jp.__version__, "first_row": 65})
    assert run.json["releases"] == stored("unfinished.csv.json")["releases"] == changes
    assert (f"rows from 65 on were computed by jaxplate {jp.__version__}" in run.err) == is_later
    for key in ("rows_within_limits", "least", "greatest", "columns"):
        assert json.dumps(run.json[key])[:60] == json.dumps(stored("sweep.json")[key])[:60]
    rows = list(csv.reader(Path("unfinished.csv").read_text().splitlines()))
    assert {len(row) for row in rows} == {len(stored("sweep.json")["columns"])} and len(rows) == 101
    assert cli("sweep", "sweep.toml", "-o", "unfinished.csv", "--json").json["releases"] == changes


@each_release
def test_an_unfinished_sweep_of_a_changed_case_is_still_refused(stored, cli):
    Path("sweep.toml").write_text(Path("sweep.toml").read_text().replace("b = 200", "b = 201"))
    assert "the case file changed" in cli("sweep", "sweep.toml", "-o", "unfinished.csv").err


def test_every_kind_of_material_keeps_its_first_fingerprint():
    shutil.copytree(RELEASES[0], ".", dirs_exist_ok=True)
    for name, fingerprint in json.loads(Path("fingerprints.json").read_text()).items():
        assert format_1_fingerprint(load_case(name)) == fingerprint, name
