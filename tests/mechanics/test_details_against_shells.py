"""Plates with details, against CalculiX's answers on their exported shell models in benchmarks/shell_fe."""

import json
from pathlib import Path

import pytest

import jaxplate as jp


@pytest.mark.slow
def test_a_steered_and_tapered_plate_agrees_with_its_shell_model(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    from benchmarks.shell_fe.panels import panel
    from benchmarks.shell_fe.run_calculix import RESULTS_FILE

    own = panel(32)
    stored = json.loads(RESULTS_FILE.read_text(encoding="utf-8"))[own.name]["fine"]
    assert float(jp.vibrate(own.laminate, own.plate).hertz[0]) == pytest.approx(stored["frequency"], rel=0.02)
    factor = jp.buckle(own.laminate, own.plate, own.edge_load).factors[0]
    assert float(factor) == pytest.approx(stored["buckling"], rel=0.02)
