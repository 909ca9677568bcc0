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
    stiffness = [
        *(found["hertz"] / np.array(solid["hertz"])) ** 2,
        solid["deflection"] / found["deflection"],
        found["symmetric buckling"] / solid["symmetric buckling"],
    ]
    assert min(stiffness) > 1
    assert max(stiffness) < 1.035
    np.testing.assert_allclose(
        found["deflection under tension"], solid["deflection under tension"], rtol=0.01
    )
    for name in ("bottom stress", "top stress"):
        np.testing.assert_allclose(found[name], solid[name], atol=0.01 * max(solid["top stress"]))


def test_a_change_of_core(figures):
    found, solid = figures.core_change(), SOLIDS["core change"]
    for name in ("hertz", "deflection"):
        np.testing.assert_allclose(found[name], solid[name], rtol=0.005)
    distances = np.abs(figures.zone_panels.core_change().distances)
    for name, reach in (("top stress", 0.01), ("core shear", 0.04)):
        is_clear = distances >= reach
        np.testing.assert_allclose(found[name][is_clear], np.array(solid[name])[is_clear], rtol=0.01)
    # At the junction the faces bend sharply, and a core that cannot squash makes that worse.
    assert 1 < found["top stress"].max() / max(solid["top stress"]) < 1.2


def test_a_damping_patch_whose_core_keeps_its_thickness(figures):
    for name, value in figures.damping_patch().items():
        np.testing.assert_allclose(value, SOLIDS["patch"][name], rtol=0.02, err_msg=name)
