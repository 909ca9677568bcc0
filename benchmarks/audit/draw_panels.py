"""Draws the audit's first 300 panels into panels.jsonl: python -m benchmarks.audit.draw_panels

Each panel has a seed of its own, so any first few are a fair sample. A very coarse reference solution scales
the loads, aiming at buckling factors of 1.5 to 8 and strength ratios of 0.7 to 10. Only the first is met for
slender plates under edge load alone, which buckle long before they break.
"""

from dataclasses import replace
from math import exp, log
from random import Random
from typing import TypeVar

from benchmarks.audit.panels import Layer, Load, Panel, Patch, read_panels, write_panels
from benchmarks.audit.reference import Resolution, solve

COUNT = 300
SEED = 1970
COARSE = Resolution(refinement=0.35, samples=2, tolerance=2e-2)
MM = 1e-3
T = TypeVar("T")

# Weights. There are four patterns of layers, since jaxplate compiles once for each.
FAMILIES = {
    "cross-ply": 10,
    "angle-ply": 10,
    "quasi-isotropic": 12,
    "solid aluminium": 3,
    "unsymmetric solid": 6,
    "foam, composite faces": 17,
    "honeycomb, composite faces": 16,
    "foam, aluminium faces": 7,
    "honeycomb, aluminium faces": 8,
    "unequal faces": 6,
    "two cores": 5,
}
EDGES = {"SSSS": 26, "CCCC": 18, "SCSC": 11, "CSSS": 10, "SFSF": 10, "CFCF": 8, "CFFF": 8, "SSSF": 9}
ASPECTS = {1: 28, 1.5: 25, 2: 22, 4: 13, 10: 7, 20: 5}
LOADINGS = {
    "pressure": 20,
    "patch": 22,
    "compression": 12,
    "biaxial": 9,
    "shear": 10,
    "pressure and edge load": 18,
    "patch and edge load": 9,
}
COMPOSITES = {"T300/5208": 2, "IM7/8552": 2, "E-glass/epoxy": 1}
FOAMS = ["PVC-H80", "PVC-H100"]
HONEYCOMB = "honeycomb-5052"
FACES = [
    [0, 90],
    [45, -45],
    [0, 90, 90, 0],
    [45, -45, -45, 45],
    [0, 45, -45, 90],
    [45, -45, 0, 90],
    [45, 0, -45, 0],
]


def draw(index: int) -> Panel:
    rng = Random(SEED + index)
    family, loading, edges = _pick(rng, FAMILIES), _pick(rng, LOADINGS), _pick(rng, EDGES)
    while "F" in edges and loading in ("biaxial", "shear"):
        edges = _pick(rng, EDGES)
    # A plate that spans its long way, like a beam, is seldom very long.
    longest = {"CFFF": 4, "SFSF": 10, "CFCF": 10}.get(edges, 20)
    aspect = _pick(rng, {ratio: weight for ratio, weight in ASPECTS.items() if ratio <= longest})
    if "faces" in family or family == "two cores":
        layers = _sandwich(rng, family)
        b = rng.choice([300, 400] if aspect >= 10 else [300, 400, 500, 600, 800, 1000]) * MM
    else:
        layers = _solid(rng, family)
        b = max(
            round(_log_uniform(rng, 10, 150) * 8 * layers[0].thickness, 2), 80 * layers[0].thickness, 0.08
        )
    panel = Panel(f"{index:03}", layers, round(aspect * b, 6), b, edges, Load(), family, loading)
    return _loaded(rng, panel)


def _solid(rng: Random, family: str) -> tuple[Layer, ...]:
    t = rng.choice([30, 45, 45, 60])
    halves = {
        "cross-ply": [[0, 90, 0, 90], [90, 0, 90, 0], [0, 0, 90, 90], [0, 90, 0, 0]],
        "angle-ply": [[t, -t, t, -t], [t, -t, -t, t], [t, t, -t, -t]],
        "quasi-isotropic": [[0, 45, -45, 90], [45, -45, 0, 90], [45, 0, -45, 90], [90, 45, 0, -45]],
        "solid aluminium": [[0] * 4],
    }
    if family in halves:
        half = rng.choice(halves[family])
        angles = half + half[::-1]
    else:
        angles = rng.choice([[0] * 4 + [90] * 4, [0, 90] * 4, [t, -t] * 4, [0, 45, -45, 90] * 2])
    material = "aluminium" if family == "solid aluminium" else _pick(rng, COMPOSITES)
    thickness = rng.choice([0.125, 0.25, 0.25, 0.5, 0.5, 1, 1.5]) * MM
    return tuple(Layer(material, angle, thickness) for angle in angles)


def _sandwich(rng: Random, family: str) -> tuple[Layer, ...]:
    if family == "two cores":
        outer, inner = (Layer("aluminium", 0, rng.choice(mm) * MM) for mm in ([0.5, 0.8, 1], [0.3, 0.5]))
        cores = [Layer(name, 0, rng.choice([6, 10, 15]) * MM) for name in rng.sample([*FOAMS, HONEYCOMB], 2)]
        return outer, cores[0], inner, cores[1], outer

    is_foam = rng.random() < 0.5 if family == "unequal faces" else family.startswith("foam")
    core = Layer(rng.choice(FOAMS) if is_foam else HONEYCOMB, 0, rng.choice([6, 10, 12, 15, 20, 25, 30]) * MM)
    if "aluminium" in family:
        material, angles, thickness = "aluminium", [0, 0], rng.choice([0.15, 0.25, 0.4, 0.5]) * MM
    else:
        material, angles = _pick(rng, COMPOSITES), rng.choice(FACES)
        thickness = rng.choice([0.125, 0.25] if len(angles) == 4 else [0.15, 0.25, 0.4]) * MM
    bottom = top = thickness
    if family == "unequal faces":
        bottom, top = rng.sample([0.125 * MM, 0.25 * MM], 2)
    return (
        *(Layer(material, angle, bottom) for angle in angles),
        core,
        *(Layer(material, angle, top) for angle in angles[::-1]),
    )


def _patch(rng: Random, panel: Panel) -> Patch:
    size = round(_log_uniform(rng, 0.02, panel.b / 3), 3)
    where = rng.choice(["centre", "centre", "edge", "edge", "corner"])
    gap = round(rng.choice([0.05, 0.1]) * panel.b, 3) if where == "corner" else rng.choice([0, 0.01])
    beside = {"centre": [], "edge": [rng.randrange(2)], "corner": [0, 1]}[where]
    spans = []
    for axis, length in enumerate((panel.a, panel.b)):
        # Stresses are not read within h of a free edge, so no patch lies there.
        start = max(gap, panel.thickness) if panel.edges[axis] == "F" else gap
        start = start if axis in beside else (length - size) / 2
        spans.append((round(start, 6), round(start + size, 6)))
    return Patch(-1.0, *spans)


def _edge_load(rng: Random, panel: Panel) -> tuple[float, float, float]:
    """Only Nx meets a plate with a free edge."""
    kinds = {
        "compression": [(-1, 0, 0)] * 3 + [(0, -1, 0)],
        "biaxial": [(-1, -1, 0), (-1, -0.5, 0), (-1, -0.25, 0), (-1, 0.3, 0)],
        "shear": [(0, 0, 1), (0, 0, -1), (-1, 0, 0.5), (-0.5, 0, -1)],
    }
    if "F" in panel.edges:
        return -1, 0, 0
    return rng.choice(kinds.get(panel.loading) or kinds[rng.choice(["compression", *kinds])])


def _loaded(rng: Random, panel: Panel) -> Panel:
    load, is_mixed = Load(), "and" in panel.loading
    if is_mixed or panel.loading not in ("pressure", "patch"):
        Nx, Ny, Nxy = _edge_load(rng, panel)
        unit = solve(replace(panel, load=Load(Nx=Nx, Ny=Ny, Nxy=Nxy)), COARSE)
        # A stocky plate breaks long before it buckles, and then strength sets the load.
        weakest = _log_uniform(rng, 1.5, 4) if is_mixed else _log_uniform(rng, 0.7, 2)
        scale = _two_digits(min(unit.buckling / _log_uniform(rng, 1.5, 8), unit.strength / weakest))
        load = Load(Nx=round(scale * Nx, 3), Ny=round(scale * Ny, 3), Nxy=round(scale * Nxy, 3))
    if panel.loading.startswith(("pressure", "patch")):
        patch = _patch(rng, panel) if panel.loading.startswith("patch") else None
        unit = solve(replace(panel, load=Load(patch=patch) if patch else Load(-1.0)), COARSE)
        pressure = -_two_digits(unit.strength / _log_uniform(rng, *((1.5, 10) if is_mixed else (0.7, 10))))
        load = (
            replace(load, patch=replace(patch, pressure=pressure))
            if patch
            else replace(load, pressure=pressure)
        )
    return replace(panel, load=load)


def _pick(rng: Random, weights: dict[T, int]) -> T:
    return rng.choices(list(weights), list(weights.values()))[0]


def _log_uniform(rng: Random, low: float, high: float) -> float:
    return exp(rng.uniform(log(low), log(high)))


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")


if __name__ == "__main__":
    write_panels([draw(index) for index in range(COUNT)] + read_panels()[COUNT:])
