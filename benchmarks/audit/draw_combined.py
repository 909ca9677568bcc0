"""Draws panels 300 to 449, in which features meet: python -m benchmarks.audit.draw_combined

Each of the 15 pairs of features has ten panels, five solid and five sandwich, and a third feature joins some.
A very coarse reference solution scales the loads, aiming at strength ratios of 0.7 to 4 and buckling factors
over 1.3. Heat beside other loads has a factor of its own of at least 1.6.
"""

from dataclasses import replace
from itertools import combinations
from random import Random

import numpy as np

from benchmarks.audit import draw_panels
from benchmarks.audit.draw_panels import (
    COMPOSITES,
    FACES,
    FOAMS,
    HONEYCOMB,
    MM,
    SEED,
    _log_uniform,
    _pick,
    _sandwich,
    _solid,
    _two_digits,
)
from benchmarks.audit.panels import Layer, Load, Panel, read_panels, write_panels
from benchmarks.audit.reference import Resolution
from benchmarks.audit.reference_combined import solve_combined
from benchmarks.audit.reference_stack import Stack

FIRST, COUNT = draw_panels.COUNT, 150
FEATURES = ("heat", "moments", "springs", "unsymmetric", "loaded free edge", "tension")
PAIRS = list(combinations(FEATURES, 2))
COARSE = Resolution(refinement=0.4, samples=2, tolerance=5e-3)
LARGEST_HEAT = 180  # kelvin

SOLIDS = {"cross-ply": 3, "angle-ply": 2, "quasi-isotropic": 4, "solid aluminium": 1}
SANDWICHES = {
    "foam, composite faces": 3,
    "honeycomb, composite faces": 3,
    "foam, aluminium faces": 2,
    "honeycomb, aluminium faces": 1,
}
# By whether there are springs, and whether a free edge is loaded.
EDGES = {
    (False, False): {"SSSS": 4, "CCCC": 3, "SCSC": 2, "CSSS": 1},
    (True, False): {"RRRR": 5, "SRSR": 2, "RSRS": 1, "RCRC": 1, "RSSS": 1},
    (False, True): {"CFFF": 4, "SSSF": 2, "CSFS": 1, "CCFC": 1, "SFSF": 1},
    (True, True): {"RRRF": 2, "SRSF": 1, "RSFS": 1, "RRFR": 1, "RFRF": 1},
}
EDGE_LOADS = [(-1, 0, 0), (-1, 0, 0), (0, -1, 0), (-1, -0.5, 0), (0, 0, 1), (-1, 0, -0.5)]
TENSIONS = [(1, 0, 0), (1, 0, 0), (0, 1, 0), (1, 0.5, 0), (1, 0, 0.8), (0, 1, -1), (1, -0.4, 0), (-0.6, 1, 0)]
MOMENTS = [
    (1, 0, 0),
    (-1, 0, 0),
    (0, 1, 0),
    (0, -1, 0),
    (0, 0, 1),
    (1, 0.5, 0),
    (-1, 0.5, 0.3),
    (0.5, -1, -0.5),
]
SHEAR_FORCES = [(1, 0), (0, 1), (-1, 0.5), (0.6, -1)]


def draw(index: int) -> Panel:
    rng = Random(SEED + index)
    turn, pair = divmod(index - FIRST, len(PAIRS))
    drawn = {*PAIRS[pair], rng.choice(FEATURES)} if rng.random() < 0.35 else PAIRS[pair]
    features = tuple(feature for feature in FEATURES if feature in drawn)
    is_sandwich, is_symmetric = (turn + pair) % 2 == 0, "unsymmetric" not in features
    edges = _pick(rng, EDGES["springs" in features, "loaded free edge" in features])
    if is_sandwich:
        family = _pick(
            rng, SANDWICHES if is_symmetric else {"metal and composite faces": 2, "unequal faces": 1}
        )
        layers = _unlike_faces(rng) if family.startswith("metal") else _sandwich(rng, family)
        if rng.random() < (0.6 if "loaded free edge" in features else 0.2):
            # Only on a deep, soft core do faces wrinkle before they break or the plate buckles.
            deep = Layer("PVC-H80", 0, rng.choice([25, 30, 40]) * MM)
            layers = tuple(deep if layer.is_core else layer for layer in layers)
            family = family.replace("honeycomb", "foam")
        b = rng.choice([200, 300, 400] if "F" in edges else [300, 400, 500, 600]) * MM
    else:
        # Heat leaves no stress in a plate of one metal.
        solids = SOLIDS | {"solid aluminium": 0} if "heat" in features else SOLIDS
        family = _pick(rng, solids) if is_symmetric else "unsymmetric solid"
        layers = _solid(rng, family)
        # Stocky plates break before, or soon after, they buckle.
        slenderness = _log_uniform(rng, *((12, 30) if "F" in edges else (15, 70)))
        b = round(slenderness * 8 * layers[0].thickness, 3)
    aspect = rng.choice([0.75, 1, 1.5] if edges == "CFFF" else [1, 1, 1.5, 1.5, 2, 3])
    panel = Panel(f"{index:03}", layers, round(aspect * b, 6), b, edges, Load(), family, features=features)

    if "springs" in features:
        # An edge is halfway to a clamp at 2 D / b.
        relative = _log_uniform(rng, *rng.choice([(0.3, 3), (3, 30), (30, 1000), (1e3, 1e5)]))
        D = np.linalg.inv(np.linalg.inv(Stack(layers).abd())[3:, 3:])
        panel = replace(panel, rotational_stiffness=_two_digits(relative * np.sqrt(D[0, 0] * D[1, 1]) / b))
    # Holding leaves open at what height an unsymmetric edge is held, and whether a free face may wrinkle.
    can_hold = edges == "CCCC" or (is_symmetric and not (is_sandwich and "F" in edges))
    if "heat" in features and can_hold and rng.random() < 0.6:
        panel = replace(panel, in_plane="held")
    return _loaded(rng, panel)


def _unlike_faces(rng: Random) -> tuple[Layer, ...]:
    metal = Layer("aluminium", 0, rng.choice([0.3, 0.5, 0.8, 1]) * MM)
    core = Layer(rng.choice([*FOAMS, HONEYCOMB]), 0, rng.choice([10, 12, 15, 20, 25]) * MM)
    material, thickness = _pick(rng, COMPOSITES), rng.choice([0.125, 0.25]) * MM
    angles = rng.choice([face for face in FACES if len(face) == 4])
    return (metal, core, *(Layer(material, angle, thickness) for angle in angles))[:: rng.choice([1, -1])]


def _directions(rng: Random, panel: Panel) -> dict[str, dict[str, float]]:
    """The mechanical loads by kind, each of unit size."""
    features, kinds = panel.features, {}
    heat_may_be_alone = (
        "heat" in features
        and "moments" not in features
        and (panel.in_plane == "held" or not panel.is_symmetric)
    )
    if "loaded free edge" in features:
        across = float("tension" in features) * rng.choice([0.5, 1, 2])
        forces = (-1, across, 0) if panel.edges[2] == "F" else (across, -1, 0)
        kinds["tension and compression" if across else "compression"] = forces
    elif "tension" in features:
        forces = rng.choice(TENSIONS)
        also = " and shear" if forces[2] else " and compression" if min(forces) < 0 else ""
        kinds["tension" + also] = forces
    elif heat_may_be_alone and rng.random() < 0.4:
        return {}
    elif rng.random() < 0.6:
        kinds["edge load"] = rng.choice(EDGE_LOADS)
    loads = {kind: dict(zip(("Nx", "Ny", "Nxy"), forces, strict=True)) for kind, forces in kinds.items()}
    if "moments" in features:
        loads["moments"] = dict(zip(("Mx", "My", "Mxy"), rng.choice(MOMENTS), strict=True))
        if panel.is_sandwich and rng.random() < 0.6:
            loads["shear forces"] = dict(zip(("Qx", "Qy"), rng.choice(SHEAR_FORCES), strict=True))
    is_bare = not kinds and ("heat" not in features or not loads)
    # A spring matters only to a plate that bends or buckles.
    is_idle = "springs" in features and not any(min(N) < 0 or N[2] for N in kinds.values())
    if is_bare or is_idle or rng.random() < (0.5 if "springs" in features else 0.35):
        loads["pressure"] = {"pressure": rng.choice([-1, -1, 1])}
    return loads


def _loaded(rng: Random, panel: Panel) -> Panel:
    def factors(load: Load) -> tuple[float, float]:
        found = solve_combined(replace(panel, load=load), COARSE)
        return found.strength, found.buckling or np.inf

    def scale(load: Load) -> float:
        strength, buckling = factors(load)
        return min(strength / _log_uniform(rng, 0.8, 3.2), buckling / _log_uniform(rng, 1.4, 2.2))

    directions, temperature = _directions(rng, panel), 0.0
    names = list(directions)
    if "heat" in panel.features:
        sign = 1 if rng.random() < (0.7 if panel.in_plane == "held" else 0.25) else -1
        sign = 1 if panel.in_plane == "held" and not directions else sign
        unit = Load(temperature=sign)
        if directions:
            size = min(min(factors(unit)) / rng.uniform(1.6, 3), rng.uniform(80, LARGEST_HEAT))
        else:
            size = min(scale(unit), LARGEST_HEAT)
        temperature = sign * _two_digits(size)
        names.append(f"{'heating' if sign > 0 else 'cooling'} ({panel.in_plane})")

    mixed = {}
    for direction in directions.values():
        size = min(factors(Load(**direction))) * rng.uniform(0.1, 0.3)
        mixed |= {name: size * value for name, value in direction.items()}
    size = scale(Load(temperature=temperature, **mixed)) if mixed else 0
    load = Load(temperature=temperature, **{name: _two_digits(size * value) for name, value in mixed.items()})
    return replace(panel, load=load, loading=", ".join(names))


if __name__ == "__main__":
    write_panels(read_panels()[:FIRST] + [draw(index) for index in range(FIRST, FIRST + COUNT)])
