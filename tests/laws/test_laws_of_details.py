"""What must hold of curvature, stiffeners, zones and other details. `features.py` has their keys."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest
from features import DETAILS, FEATURES, case_text, keys_of
from pytest import approx
from test_laws import assert_agree, assert_same_answers, results_of, rows_of

import jaxplate as jp
from jaxplate._app.main import main

PLAIN = dict.fromkeys(FEATURES, "") | {
    "stack": "angle-ply",
    "edges": "supported",
    "method": "chosen by assess",
}
THIN = {"analysis.model": "clt", "analysis.modes": 1}
CASES = {
    "pushed": PLAIN | {"pressure": "uniform", "forces": "compression"},
    "sheared": PLAIN | {"stack": "unsymmetric", "edges": "clamped", "forces": "shear"},
    # Clamps keep it flat. A plain plate that bends has its forces taken as uniform, which they then are not.
    "heated": PLAIN | {"stack": "unsymmetric", "edges": "clamped", "environment": "heat", "in_plane": "held"},
    "sandwich": PLAIN
    | {"stack": "honeycomb", "pressure": "inertia", "masses": "carried", "signing": "hot-wet"},
}


@pytest.fixture
def analyze(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JAXPLATE_NO_CACHE", "1")

    def of_keys(keys):
        # A plate that varies has no free warpage.
        text = case_text({path: value for path, value in keys.items() if path != "limits.warpage"})
        Path("case.toml").write_text(text, encoding="utf-8")
        main(["analyze", "case.toml", "--json"])
        return json.loads(capsys.readouterr().out)

    return of_keys


def that_changes_nothing(keys):
    """Return details that leave the plate of `keys` as it is."""
    layers = keys["layers"]
    code = "/".join(f"{name}@{angle}" for name, angle, _ in layers)
    zone = {"x": [60, 180], "y": [0, 120], "layup": code, "thicknesses": [size for *_, size in layers]}
    steered = [(name, f"<{angle}|{angle}>", size) for name, angle, size in layers]
    return {
        "its own stack": {"zones": [zone]},
        "one angle": {"layers": steered, "laminate.steer_along": "x"},
        "no taper": {"laminate.taper": {"factors": [[1], [1]]}},
    }


def known_gap(case, detail):
    """Return a mark where the strength ratio is known to break the law, as docs/details.md says."""
    if case == "heated":
        return [pytest.mark.xfail(reason="a plate that may bend fails as it buckles", strict=True)]
    if case == "pushed" and detail != "its own stack":
        return [pytest.mark.xfail(reason="only a uniform plate is read in its very corner", strict=True)]
    return []


@pytest.mark.parametrize(
    ("case", "detail"),
    [
        pytest.param(case, detail, marks=[pytest.mark.exhaustive, *known_gap(case, detail)])
        for case in CASES
        for detail in ("its own stack", "one angle", "no taper")
    ],
)
def test_a_detail_that_is_like_the_laminate_changes_nothing(analyze, case, detail):
    keys = keys_of(CASES[case])
    # Where the stiffness may vary, the edges that bear a load stay straight unless the file says otherwise.
    found = analyze(keys | that_changes_nothing(keys)[detail] | {"plate.loaded_edges": "uniform"})
    wanted = analyze(keys)
    assert_same_answers(found, wanted, slack=2e-3)
    assert found["responses"][0]["value"] == approx(wanted["responses"][0]["value"], rel=1e-9)  # the mass


@pytest.mark.parametrize(
    "detail",
    [
        pytest.param("a pinhole", marks=pytest.mark.slow),
        pytest.param("its own stack", marks=pytest.mark.slow),
        pytest.param("one angle", marks=pytest.mark.slow),
    ],
)
def test_a_negligible_detail_changes_no_frequency(analyze, detail):
    keys = {
        path: value for path, value in keys_of(PLAIN).items() if path.startswith(("plate", "layers"))
    } | THIN
    details = that_changes_nothing(keys) | {"a pinhole": {"holes": [{"x": 110, "y": 70, "diameter": 1}]}}
    wanted = analyze(keys)
    assert list(rows_of(wanted)) == ["frequency"]
    assert_same_answers(analyze(keys | details[detail]), wanted, slack=1e-4)


def changes_of(keys, patch):
    """Yield each key of `patch` with the case that lacks it, or has a tenth more of it if it is needed."""
    for path, value in patch.items():
        table = value[0] if isinstance(value, list) else value
        if not isinstance(table, dict):
            yield path, {other: kept for other, kept in keys.items() if other != path}
            continue
        for key in table.keys() - {"name"}:
            changed = copy.deepcopy(keys)
            inner = changed[path][0] if isinstance(value, list) else changed[path]
            if key in (
                "x",
                "y",
                "at",
                "height",
                "diameter",
                "values",
                "factors",
                "thicknesses",
                "ply_thickness",
            ):
                inner[key] = np.multiply(inner[key], 1.1).tolist()
            else:
                del inner[key]
            yield key, changed


@pytest.mark.exhaustive
@pytest.mark.parametrize("detail", DETAILS)
def test_every_key_of_a_detail_changes_a_result(analyze, detail):
    keys = keys_of(CASES["pushed"]) | THIN | DETAILS[detail]
    whole = analyze(keys)
    assert rows_of(whole) and not [note for note in whole["unused"] if not note.startswith("materials")]
    case = jp.read_case("case.toml")
    assert_agree(jp.assess(case.laminate, case.plate, case.responses, model=case.model), whole)
    for key, changed in changes_of(keys, DETAILS[detail]):
        other = analyze(changed)
        assert "error" in other or results_of(other) != results_of(whole), key
