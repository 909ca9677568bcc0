"""A clamped curved sandwich, for curved.py and for its test. Units are SI.

Run alone, it prints jaxplate's answers against those of the solid:

    python -m benchmarks.solid_fe.curved_panel
"""

import json
from pathlib import Path

import jax
import numpy as np

import jaxplate as jp

SOLID_FILE = Path(__file__).with_name("curved_sandwich.json")
PRESSURE = 1e3  # outwards, and half on each face


def sandwich() -> tuple[jp.Laminate, jp.Plate]:
    """Return an arc of 46 degrees, whose radius is 30 times its thickness."""
    carbon, foam = jp.material("T300/5208"), jp.material("PVC-H100")
    laminate = jp.Laminate(
        [carbon, carbon, foam, carbon, carbon], [0, 90, 0, 90, 0], [4e-4, 4e-4, 15e-3, 4e-4, 4e-4]
    )
    return laminate, jp.Plate(0.5, 0.4, "CCCC", radius=0.5)


def figures() -> dict[str, np.ndarray]:
    """Return the three lowest frequencies, and the deflection of the centre."""
    laminate, plate = sandwich()
    bending = jp.bend(laminate, plate, jp.UniformLoad(PRESSURE))
    return {
        "hertz": np.asarray(jp.vibrate(laminate, plate, 3).hertz),
        "deflection": np.asarray(bending.deflection(plate.a / 2, plate.b / 2)),
    }


def main() -> None:
    solid = json.loads(SOLID_FILE.read_text())["fine"]
    for name, value in figures().items():
        print(f"{name}: {value}, off by {(100 * (value / np.array(solid[name]) - 1)).round(2)} %")


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main()
