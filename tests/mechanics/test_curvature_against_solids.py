"""A clamped curved sandwich, against 20-node bricks, whose answers benchmarks/solid_fe/curved.py stores."""

import json
from pathlib import Path

import numpy as np
import pytest


@pytest.mark.slow
def test_a_clamped_curved_sandwich_agrees_with_its_solid_model(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    from benchmarks.solid_fe.curved_panel import SOLID_FILE, figures

    solid = json.loads(SOLID_FILE.read_text(encoding="utf-8"))["fine"]
    for name, value in figures().items():
        np.testing.assert_allclose(value, solid[name], rtol=0.02, err_msg=name)
