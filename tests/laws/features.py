"""One table of every feature of a case file, and seeded cases in which each two of them meet.

A feature is a patch of a case file, by the path of each key. Numbers are in mm, N and MPa, and loads in the
shares of `STRONG` that suit each stack.
"""

import json
import random
from functools import cache
from itertools import combinations

import numpy as np

# Per length: a force that is near to buckling and a moment that is near to failing. Then a pressure.
STRONG = {
    "metal": (100, 150, 0.02),
    "angle-ply": (100, 150, 0.02),
    "unsymmetric": (80, 100, 0.015),
    "sandwich": (160, 1000, 0.05),
    "unlike faces": (160, 1000, 0.05),
    "honeycomb": (200, 1000, 0.05),
}
MATERIALS = {
    "metal": {"base": "aluminium", "beta": 0.0},
    "carbon": {"base": "T300/5208", "S23": 50, "beta1": 0.0, "beta2": 0.3},
    "foam": {"base": "PVC-H80", "alpha": 4e-5, "beta": 0.01},
    "honeycomb": {"base": "honeycomb-5052"},
}


def stack(*layers):
    return {"layers": layers}


def load(**keys):
    return {f"load_cases.0.{key}": value for key, value in keys.items()}


def analysis(**keys):
    return {f"analysis.{key}": value for key, value in keys.items()}


def plate(**keys):
    return {f"plate.{key}": value for key, value in keys.items()}


def limits(**keys):
    return {f"limits.{key}": value for key, value in keys.items()}


# A case has one feature of each group. An empty one is the default.
FEATURES = {
    "stack": {
        "metal": stack(("metal", 0, 1.5), ("metal", 0, 1), ("metal", 0, 1.5)),
        "angle-ply": stack(("carbon", 30, 1.2), ("carbon", -60, 2), ("carbon", 30, 1.2)),
        "unsymmetric": stack(("carbon", 0, 1.5), ("carbon", 90, 2), ("carbon", 20, 1)),
        "sandwich": stack(("metal", 0, 0.5), ("foam", 0, 15), ("metal", 0, 0.5)),
        "unlike faces": stack(("metal", 0, 0.5), ("foam", 0, 15), ("carbon", 10, 0.8)),
        "honeycomb": stack(("carbon", 0, 0.6), ("honeycomb", 0, 12), ("carbon", 0, 0.6)),
    },
    "edges": {
        "supported": plate(edges="SSSS"),
        "hinged": plate(edges="HHHH"),
        "clamped": plate(edges="CCCC"),
        "a free edge": plate(edges="CSFS"),
        "springs": plate(edges="RSRS", rotational_stiffness=3e4),
    },
    "pressure": {
        "": {},
        "uniform": load(pressure=0.3, face="top"),
        "inertia": load(acceleration="400 g"),
        "sine": load(sine={"pressure": -0.5, "m": 2, "n": 1}),
        "local": load(
            patches=[{"pressure": -1, "x": [0, 150], "y": [0, 100]}],
            lines=[{"load": 10, "x": 150, "y": [0, 100]}],
            points=[{"force": 100, "x": 150, "y": 100}],
        ),
    },
    "forces": {
        "": {},
        "compression": load(Nx=-0.4, Ny=-0.1),
        "tension": load(Nx=0.8),
        "shear": load(Nx=-0.1, Nxy=0.4),
        "varying": load(Nx=[-0.8, 0.6], Ny=[0.05, -0.15]),
    },
    "resultants": {
        "": {},
        "moments": load(Mx=-0.2, My=0.1, Mxy=0.05),
        "shear forces": load(Qx=0.02, Qy=-0.01),
    },
    "environment": {
        "": {},
        "heat": load(temperature=6),
        "gradient and moisture": load(gradient=8, moisture=2e-4),
    },
    "prestress": {
        "": {},
        "prestress": load(prestress=True) | limits(avoid={"min": 20, "max": 40, "modes": 1}),
    },
    "in_plane": {"": {}, "held": plate(in_plane="held"), "held along y": plate(in_plane=["free", "held"])},
    "masses": {
        "": {},
        "carried": plate(added_mass=2, point_masses=[{"mass": 0.1, "x": 100, "y": 80, "footprint": 40}]),
    },
    "theory": {"": {}, "large deflection": analysis(large_deflection=True) | plate(imperfection=0.3)},
    "signing": {
        "": {},
        "ultimate": load(factor=1.3, limits={"strength": 1.1, "deflection": "b/50"}),
        "hot-wet": load(condition="hot-wet", stability=False),
        "cut-off and codes": limits(
            strain={"tension": 4e-3, "compression": 3e-3}, strength={"min": 1.4, "plies": 1.6}
        ),
        "nominal": analysis(sandwich_stress="nominal"),
    },
    "method": {
        "": analysis(terms=7),
        "chosen by assess": {},
        "first order": analysis(model="fosdt", shear_correction=0.8, terms=7),
        "navier": analysis(solver="navier", constrained=False),
    },
    "judging": {
        "": {},
        "free edges": analysis(criteria=["max-stress", "core-shear", "delamination"], edge_distance=0.3),
        "knock-down": analysis(wrinkling_knockdown=0.6),
        "waiver": analysis(stability=False),
        "surfaces and modes": analysis(deflection_at="top", in_plane_modes=True, modes=2),
    },
    "service": {
        "": {},
        "damping": {"loss_factor": 0.02} | analysis(loss_modes=2) | limits(loss_factor=0.01),
        "shaken": {
            "damping_ratio": 0.01,
            "load_cases.1.name": "sine",
            "load_cases.1.pressure": 0.001,
            "load_cases.1.band": [50, 300],
            "load_cases.2.name": "random",
            "load_cases.2.spectrum": [[50, 0.01], [300, "-1 dB/oct"]],
        }
        | analysis(band_modes=6, sigma=2.5, response_points=[{"x": 100, "y": 80}])
        | limits(harmonic_deflection=1, rms_deflection=1),
        "sound": {"sound.frequencies": [500], "sound.angle": 30} | limits(transmission_loss=10),
        "expansion": analysis(expansion_direction=20) | limits(expansion=1e-4),
    },
}
_WINDOW = {"x": [60, 180], "y": [0, 120]}
_HOLE = {"x": 210, "y": 130, "diameter": [50, 40]}
_STEERING = {"values": [[0, 20], [-15, 30]], "plies": [1, 3], "mirrored": True}
# These cost too much to meet every other feature, so `test_laws_of_details.py` adds each to a few cases.
DETAILS = {
    "a pad-up": {
        "zones": [
            _WINDOW
            | {"name": "pad", "layup": "[<0|40>/90]s", "steer_along": "x", "flush": "top"}
            | {"material": "E-glass/epoxy", "ply_thickness": 1.4}
        ]
    },
    "a steered zone": {
        "zones": [_WINDOW | {"layup": "[carbon@[0/90/0]]", "thicknesses": [1, 2, 1], "steering": _STEERING}]
    },
    "a hole, by a point": {"holes": [_HOLE | {"point_distance": 2}]} | plate(loaded_edges="uniform"),
    "a hole, by a mean": {"holes": [_HOLE | {"average_distance": 4}]},
    "supports": plate(supports=[{"x": 120, "y": 90, "diameter": 20, "stiffness": 500}]),
    "a steered code": {"laminate.layup": "[carbon@[<30|0>/-60/<30|0>]]", "laminate.steer_along": "y"},
    "steering": {"laminate.steering": _STEERING},
    "taper": {"laminate.taper": {"factors": [[1.3], [0.8]], "plies": [1], "mirrored": True, "flush": "top"}},
    "curvature": plate(radius=600) | analysis(buckling_knockdown=0.7),
    "a hat": {
        "stiffeners": [
            {"name": "hat", "type": "hat", "along": "y", "side": "bottom", "at": 120, "height": 20}
            | {"width": 15, "base": 30, "layup": "[0/45]s", "material": "E-glass/epoxy", "ply_thickness": 0.4}
        ]
    },
    "blades": {
        "stiffeners": [
            {"at": [60, 130], "height": 20, "layup": "[carbon@[0/90/0]]", "thicknesses": [1, 0.5, 1]}
        ]
    },
}
# Every case has these, as far as it can give them.
LIMITS = {"deflection": 3, "frequency": 30, "buckling": 1.2, "strength": 1.5, "warpage": 9}
# Keys that meet no load and no solver, and the tests that have them.
TESTED_APART = {
    "tests/calculator/test_holes.py": {"load_cases.bearing", "holes.width"},
    "tests/design/test_design_keys.py": {
        *(f"limits.frequency_{mode}" for mode in range(2, 11)),
        *(f"limits.{key}" for key in ("mass", "thickness", "cost", "a", "b", "Ex", "Ey", "Gxy")),
        *(f"limits.{matrix}{term}" for matrix in "AD" for term in (11, 22, 66)),
    },
    "tests/service/test_damping.py": {f"sound.{key}" for key in ("direction", "limit", "density", "speed")},
}
_SANDWICHES = ("sandwich", "unlike faces", "honeycomb")
_FORCES, _MOMENTS = ("Nx", "Ny", "Nxy", "Qx", "Qy"), ("Mx", "My", "Mxy")


def keys_of(choice):
    """Return every key of the case with these features, by its path, with loads in real units."""
    keys = {"plate.a": 300, "plate.b": 200, "load_cases.0.name": "service"}
    for group, name in choice.items():
        keys |= FEATURES[group][name]
    force, moment, pressure = STRONG[choice["stack"]]
    scales = dict.fromkeys(_FORCES, force) | dict.fromkeys(_MOMENTS, moment) | {"pressure": pressure}
    scales |= {"load": pressure, "force": pressure}

    def scaled(key, value):
        if isinstance(value, dict):
            return {name: scaled(name, inner) for name, inner in value.items()}
        return (
            [scaled(key, each) for each in value]
            if isinstance(value, list)
            else (value * scales[key] if key in scales else value)
        )

    keys = {
        path: scaled(path.split(".")[-1], value) if "cases.0" in path else value
        for path, value in keys.items()
    }
    return {f"limits.{key}": bound for key, bound in LIMITS.items() if _can_give(key, keys)} | keys


def _can_give(limit, keys):
    Nx, Nxy = (keys.get(f"load_cases.0.{key}", 0) for key in ("Nx", "Nxy"))
    is_heated = any(f"load_cases.0.{key}" in keys for key in ("temperature", "gradient", "moisture"))
    may_buckle = np.min(Nx) < 0 or Nxy or (is_heated and "plate.in_plane" in keys)
    return {"buckling": may_buckle, "warpage": is_heated}.get(limit, True)


def _inline(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(inner)}" for key, inner in value.items()) + " }"
    return f"[{', '.join(map(_inline, value))}]" if isinstance(value, list | tuple) else json.dumps(value)


def case_text(keys, **tables):
    """Write the case file. A table that is given as None is left out."""
    keys = dict(keys)
    layers = keys.pop("layers")
    damping = {key: keys.pop(key) for key in ("loss_factor", "damping_ratio") if key in keys}
    if "load_cases.0.condition" in keys:
        damping["conditions"] = {"hot-wet": {"G13": "70 %", "G23": "70 %", "E2": "99 %"}}
    document = {
        "version": 1,
        "units": {"length": "mm", "pressure": "MPa", "mass": "kg", "areal_mass": "kg/m^2"},
        "materials": {name: MATERIALS[name] | damping for name, *_ in layers},
        "laminate": {
            "layup": f"[{'/'.join(f'{name}@{angle}' for name, angle, _ in layers)}]",
            "thicknesses": [thickness for *_, thickness in layers],
        },
    }
    for path, value in keys.items():
        *owners, key = path.split(".")
        table = document
        for owner in owners:
            table = table.setdefault(owner, {})
        table[key] = value
    document["load_cases"] = list(document.get("load_cases", {}).values())
    return "".join(f"{key} = {_inline(value)}\n" for key, value in (document | tables).items() if value)


def is_posed(choice):
    """Whether these features make a valid case. What is refused has tests of its own."""
    has = {group for group, name in choice.items() if name}
    if not has & {"pressure", "forces", "resultants", "environment"}:
        return False
    if "prestress" in has and not has & {"forces", "environment"}:
        return False
    is_mechanical, is_sandwich = has & {"pressure", "forces", "resultants"}, choice["stack"] in _SANDWICHES
    needs = {
        "ultimate": is_mechanical,
        "cut-off and codes": any(
            name == "carbon" for name, *_ in FEATURES["stack"][choice["stack"]]["layers"]
        ),
        "nominal": is_sandwich,
    }
    if not needs.get(choice["signing"], True):
        return False
    if choice["method"] != "navier":
        return True
    is_orthotropic = choice["stack"] in ("metal", "sandwich", "honeycomb")
    return (
        choice["edges"] in ("supported", "hinged")
        and not has & {"theory", "masses"}
        and choice["forces"] not in ("shear", "varying")
        and choice["service"] != "shaken"
        and (is_orthotropic or not has >= {"in_plane", "environment"})
    )


# A case costs about the product of these, so few cases get more than one of them.
_COSTLY = {
    "local": 4,
    "carried": 1.5,
    "large deflection": 3,
    "chosen by assess": 2,
    "shaken": 3,
    "damping": 1.5,
}


def _cost(choice):
    cost = 1 + 0.05 * sum(map(bool, choice.values()))
    for name in choice.values():
        cost *= _COSTLY.get(name, 1)
    return cost


def _pairs(choice):
    return set(combinations([(group, name) for group, name in choice.items() if name], 2))


@cache
def pairwise_choices():
    """Return cases that have every pair of features, each chosen for the most new pairs for its cost."""
    rng = random.Random(0)
    drawn = [{group: rng.choice(list(names)) for group, names in FEATURES.items()} for _ in range(6000)]
    candidates = [(choice, _pairs(choice), _cost(choice) ** 0.5) for choice in drawn if is_posed(choice)]
    left, chosen = set().union(*(pairs for _, pairs, _ in candidates)), []
    while left:
        choice, pairs, _ = max(candidates, key=lambda candidate: len(candidate[1] & left) / candidate[2])
        left -= pairs
        chosen.append(choice)
    return sorted(chosen, key=_cost)
