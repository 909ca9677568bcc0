"""Assess the audit's panels with jaxplate's defaults, and keep the answers in product.json.

python -m benchmarks.audit.run_product [NAME ...]

With no names, it goes on with the panels that the file lacks. Delete the file to start again.
"""

import json
import sys
import time
from dataclasses import replace
from pathlib import Path

import jax

import jaxplate as jp
from benchmarks.audit.panels import MATERIALS, Load, Panel, read_panels

PRODUCT_FILE = Path(__file__).with_name("product.json")
# Compiled programs take memory, and few are shared between panels so far apart.
PANELS_PER_CACHE = 100


def _material(name: str) -> jp.Material:
    """Return the built-in material, with the expansion that the reference gives it."""
    return replace(
        jp.material(name), **dict(zip(("alpha1", "alpha2", "alpha3"), MATERIALS[name].alpha, strict=True))
    )


def _responses(load: Load) -> list:
    pressure = jp.UniformLoad(load.pressure) if load.pressure else None
    if load.patch:
        patch = jp.PatchLoad(load.patch.pressure, load.patch.x, load.patch.y)
        pressure = patch if pressure is None else pressure + patch
    forces = jp.EdgeLoad(*load.in_plane) if any(load.in_plane) else None
    if any((*load.moments, *load.shear_forces)):
        forces = jp.Resultants(*load.in_plane, *load.moments, *load.shear_forces)
    heat = {"environment": jp.Environment(load.temperature) if load.temperature else None}
    # The reference has no criterion for interlaminar shear, which the defaults add under a shear force.
    criteria = {"criteria": ("tsai-wu", "yield", "fibre", "core-shear")} if any(load.shear_forces) else {}
    responses = [
        jp.Frequency(),
        jp.StrengthRatio(pressure, forces, face="top", **criteria, **heat),
        jp.Deflection(pressure, face="top", prestress=forces, **heat),
    ]
    if forces is not None or pressure is None:
        responses.append(jp.BucklingFactor(forces, **heat))
    return responses


def assessed(panel: Panel) -> dict:
    materials = {layer.material: _material(layer.material) for layer in panel.layers}
    laminate = jp.Laminate(
        [materials[layer.material] for layer in panel.layers],
        [layer.angle for layer in panel.layers],
        [layer.thickness for layer in panel.layers],
    )
    edges = {"in_plane": panel.in_plane, "rotational_stiffness": panel.rotational_stiffness}
    found = jp.assess(laminate, jp.Plate(panel.a, panel.b, panel.edges, **edges), _responses(panel.load))
    return {
        name: [float(f"{value:.5g}"), round(float(found.errors[name]), 4), found.methods[name]]
        for name, value in found.values.items()
    }


def _stored() -> dict[str, dict]:
    return json.loads(PRODUCT_FILE.read_text()) if PRODUCT_FILE.exists() else {}


def _store(name: str, answers: dict) -> None:
    rows = [
        f'"{key}": {json.dumps(own, ensure_ascii=False)}'
        for key, own in sorted((_stored() | {name: answers}).items())
    ]
    draft = PRODUCT_FILE.with_suffix(f".{name}.tmp")
    draft.write_text("{\n" + ",\n".join(rows) + "\n}\n")
    draft.replace(PRODUCT_FILE)


def main(names: list[str]) -> None:
    jax.config.update("jax_enable_x64", True)
    panels = [
        panel for panel in read_panels() if (panel.name in names if names else panel.name not in _stored())
    ]
    panels.sort(key=lambda panel: (bool(panel.load.patch), panel.edges, round(panel.a / panel.b)))
    for count, panel in enumerate(panels, start=1):
        start = time.process_time()
        _store(panel.name, assessed(panel))
        print(f"{panel.name} {time.process_time() - start:.1f} s", flush=True)
        if count % PANELS_PER_CACHE == 0:
            jax.clear_caches()


if __name__ == "__main__":
    main(sys.argv[1:])
