"""The audit's 3D solver still gives the stored answers. Slower checks are in benchmarks/audit."""

import json
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def with_the_benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1])


@pytest.mark.parametrize("name", ["005", "007", "011", "049", "305", "347", "378", "420"])
def test_stored_reference_is_reproduced(name):
    from benchmarks.audit.panels import read_panels
    from benchmarks.audit.run_reference import RESULTS_FILE, solved

    stored = json.loads(RESULTS_FILE.read_text())[name]
    found = vars(solved(read_panels()[int(name)]))
    assert found["mode"] == stored["mode"]
    for measure in ("frequency", "deflection", "buckling", "strength"):
        assert (found[measure] or 0) == pytest.approx(stored[measure] or 0, rel=1e-3)


@pytest.mark.parametrize("check", ["heat", "springs", "tension"])
def test_closed_forms(check):
    from benchmarks.audit import check_known_values

    for what, computed, known in getattr(check_known_values, check)():
        assert computed == pytest.approx(known, rel=0.01), what
