"""jaxplate's answers for the panels of zone_panels.py. Run alone, it prints them against the solids'.

python -m benchmarks.solid_fe.zone_figures
"""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path

import jax
import numpy as np

import jaxplate as jp
from benchmarks.solid_fe import zone_panels
from benchmarks.solid_fe.zone_panels import EDGE_FORCE, HEATING, PRESSURE, Panel

SOLIDS_FILE = Path(__file__).parents[2] / "tests" / "mechanics" / "zones_in_solids.json"
# The solids are linear, so the tension is made too slight to flatten the plate.
_SLIGHT = 1e-4

Figures = dict[str, Callable[[], np.ndarray]]  # each is solved only when it is called


def _centre(bending: jp.Bending) -> np.ndarray:
    return bending.deflection(bending.plate.a / 2, bending.plate.b / 2)


def _stress(panel: Panel, bending: jp.Bending, z: np.ndarray | float) -> jp.Tensor:
    return bending.stress(np.array(panel.places), panel.plate.b / 2, z)


def pad_up() -> Figures:
    panel = zone_panels.pad_up()
    given, h = (panel.laminate, panel.plate), float(panel.laminate.thickness)
    pulled = cache(lambda: jp.bend(*given, prestress=jp.EdgeLoad(_SLIGHT * EDGE_FORCE)))
    tops = np.where(np.array(panel.distances) > 0, 1.5 * h, 0.5 * h)
    return {
        "hertz": lambda: jp.vibrate(*given, 3).hertz,
        "deflection": lambda: _centre(jp.bend(*given, jp.UniformLoad(PRESSURE))),
        "symmetric buckling": lambda: jp.buckle(*given, jp.EdgeLoad(-EDGE_FORCE)).factors[0],
        "deflection under tension": lambda: _centre(pulled()) / _SLIGHT,
        "bottom stress": lambda: _stress(panel, pulled(), -0.5 * h).xx / _SLIGHT,
        "top stress": lambda: _stress(panel, pulled(), tops).xx / _SLIGHT,
    }


def core_change() -> Figures:
    panel = zone_panels.core_change()
    bent = cache(lambda: jp.bend(panel.laminate, panel.plate, jp.UniformLoad(PRESSURE)))
    return {
        "hertz": lambda: jp.vibrate(panel.laminate, panel.plate, 3).hertz,
        "deflection": lambda: _centre(bent()),
        "top stress": lambda: _stress(panel, bent(), float(panel.laminate.thickness) / 2).xx,
        "core shear": lambda: _stress(panel, bent(), 0.0).xz,
    }


def damping_patch() -> Figures:
    given = zone_panels.damping_patch(can_squash=False)[:2]
    modes = cache(lambda: jp.vibrate(*given, 3))
    return {
        "hertz": lambda: modes().hertz,
        "loss factor": lambda: modes().loss_factors[0],
        "deflection": lambda: _centre(jp.bend(*given, jp.UniformLoad(PRESSURE))),
        "deflection under heat": lambda: _centre(jp.bend(*given, environment=jp.Environment(HEATING))),
    }


def main() -> None:
    solids, patch = json.loads(SOLIDS_FILE.read_text()), damping_patch()
    studies = {
        "pad-up": pad_up(),
        "core change": core_change(),
        "patch": patch,
        "patch that can squash": patch,
    }
    for study, figures in studies.items():
        for name, figure in figures.items():
            value = figure()
            print(
                f"{study}, {name}: {value}, off by "
                f"{(100 * (value / np.array(solids[study][name]) - 1)).round(2)} %"
            )


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main()
