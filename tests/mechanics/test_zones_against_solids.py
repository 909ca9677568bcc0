"""How zones join, against 20-node bricks in CalculiX, whose answers benchmarks/solid_fe/zones.py stores."""

import json
from pathlib import Path

import numpy as np
import pytest

SOLIDS = json.loads(Path(__file__).with_name("zones_in_solids.json").read_text(encoding="utf-8"))
pytestmark = pytest.mark.slow


@pytest.fixture
def figures(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    from benchmarks.solid_fe import zone_figures

    return zone_figures


def test_a_pad_up_on_one_side(figures):
    found, solid = figures.pad_up(), SOLIDS["pad-up"]
    # The corner of a square step carries no load, which a plate theory cannot know: it is too stiff.
    assert 1 < solid["deflection"] / found["deflection"]() < 1.035
    np.testing.assert_allclose(
        found["deflection under tension"](), solid["deflection under tension"], rtol=0.01
    )
    for name in ("bottom stress", "top stress"):
        np.testing.assert_allclose(found[name](), solid[name], atol=0.01 * max(solid["top stress"]))


def test_a_change_of_core(figures):
    found, solid = figures.core_change(), SOLIDS["core change"]
    np.testing.assert_allclose(found["deflection"](), solid["deflection"], rtol=0.005)
    distances = np.abs(figures.zone_panels.core_change().distances)
    # At 10 mm the solid's own stress changes by 1.8 % between its two meshes.
    for name, distance, share in (
        ("top stress", 0.04, 0.01),
        ("core shear", 0.04, 0.01),
        ("top stress", 0.01, 0.02),
    ):
        at = distances == distance
        np.testing.assert_allclose(found[name]()[at], np.array(solid[name])[at], rtol=share)
    # At the junction the faces bend sharply, and a core that cannot squash makes that worse.
    assert 1 < found["top stress"]().max() / max(solid["top stress"]) < 1.2


def test_heat_bends_a_damping_patch_only_as_far_as_its_core_carries_shear(figures):
    name = "deflection under heat"
    np.testing.assert_allclose(figures.damping_patch()[name](), SOLIDS["patch"][name], rtol=0.02)
