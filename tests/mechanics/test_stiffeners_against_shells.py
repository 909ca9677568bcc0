"""Curved and stiffened plates, against CalculiX's answers on their shell models in benchmarks/shell_fe."""

import json
from pathlib import Path

import pytest

import jaxplate as jp


@pytest.mark.slow
@pytest.mark.parametrize("number", [24, 34], ids=["a hat along y", "a T inside a curved skin"])
def test_a_stiffened_plate_agrees_with_its_shell_model(monkeypatch, number):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    from benchmarks.shell_fe.run_calculix import SHELLS

    own = SHELLS.panel(number)
    stored = json.loads(SHELLS.results_file.read_text(encoding="utf-8"))[own.name]["fine"]
    hertz = jp.vibrate(own.laminate, own.plate).hertz[0]
    factor = jp.buckle(own.laminate, own.plate, own.edge_load).factors[0]
    assert [hertz, factor] == pytest.approx([stored["frequency"], stored["buckling"]], rel=SHELLS.target)
