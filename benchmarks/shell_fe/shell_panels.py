"""Forty seeded panels that are curved, stiffened or both. Units are SI."""

import math

import numpy as np

import jaxplate as jp
from benchmarks.shell_fe.panels import _GLASS, _LAYUPS, Panel, _holes, _stack, _zone, seeded_panel

SEED = 28
# A stiffener runs along x on the top, unless its word says otherwise.
KINDS = [
    *["curved"] * 4,
    *["curved pressure"] * 2,
    *["curved heat", "curved holes", "curved holes pressure", "curved zones", "curved holes zones"],
    *["curved sandwich", "curved sandwich pressure", "curved sandwich holes"],
    *[f"{shape}{way}" for shape in ("blade", "T", "hat") for way in ("", "-bottom", "-y", "-y-bottom")],
    *[
        "blade blade-y",
        "hat T-y-bottom",
        "blade holes",
        "T zones",
        "hat holes zones",
        "T heat",
        "blade sandwich",
    ],
    *["curved blade", "curved T-bottom", "curved hat", "curved hat-bottom pressure"],
    *["curved blade-bottom heat", "curved T holes zones", "curved hat-bottom sandwich"],
]
_EDGES = ("SSSS", "CCCC", "SCSC", "CSCS", "SSSF", "CSSF", "SSSS")
# As shares of a force that is far below that of buckling: along the stiffeners, across them, and in shear.
_FORCES = ((-1, 0, 0), (-1, 0, 0), (0, 0, 1), (-1, 0, 0.6), (-1, -0.3, 0))


def panel(index: int) -> Panel:
    return seeded_panel(_drawn, SEED, index, KINDS[index])


def _stiffener(
    random: np.random.Generator, word: str, sides: np.ndarray, most: int, heats: bool
) -> jp.Stiffener:
    shape, *ways = word.split("-")
    across = sides[0 if "y" in ways else 1]
    count = random.integers(1, min(most, 4 if shape == "blade" else 2) + 1)
    places = across * (np.arange(1, count + 1) + random.uniform(-0.2, 0.2, count)) / (count + 1)
    height = round(random.uniform(0.04, 0.07) * sides[1], 3)
    # Glass expands unlike the skin, so that heat bends the panel.
    material, angles = (
        jp.material(_GLASS if heats else "T300/5208"),
        jp.parse_layup(str(random.choice(_LAYUPS))),
    )
    sizes = {} if shape == "blade" else {"width": round(height * random.uniform(0.6, 1.1), 3)}
    if shape == "hat":
        sizes["base"] = round(sizes["width"] * random.uniform(1, 1.8), 3)
    return jp.Stiffener(
        jp.Laminate(material, angles, round(height / 8 / random.uniform(8, 18), 5)),
        places.round(3),
        height,
        type=shape,
        along="y" if "y" in ways else "x",
        side="bottom" if "bottom" in ways else "top",
        **sizes,
    )


def _drawn(name: str, kinds: list[str], random: np.random.Generator) -> Panel:
    b = round(random.uniform(0.3, 0.6), 2)
    sides, is_sandwich = np.array([round(b * random.uniform(1, 1.4), 2), b]), "sandwich" in kinds
    laminate, edges, details = _stack(random, is_sandwich, b), str(random.choice(_EDGES)), {}
    if not is_sandwich:
        laminate = jp.Laminate(laminate.materials, laminate.angles, (0.6 * laminate.thicknesses).round(5))
    words = [word for word in kinds if word.split("-")[0] in ("blade", "T", "hat")]
    most = 1 if "holes" in kinds else 4 // max(len(words), 1)
    details["stiffeners"] = [_stiffener(random, word, sides, most, "heat" in kinds) for word in words]
    if "curved" in kinds:
        details |= {"radius": round(b / math.radians(random.uniform(10, 60)), 2), "buckling_knockdown": 1.0}
    if "holes" in kinds:
        details["holes"] = _holes(random, sides)[:1]
    if "zones" in kinds:
        details["zones"] = [_zone(random, laminate, is_sandwich, sides)]
    if random.random() < 0.25:
        details["added_mass"] = 2.0
    if random.random() < 0.15 and "holes" not in kinds:
        details["point_masses"] = [jp.PointMass(0.3, *(sides * [0.4, 0.6]).round(3), 0.05)]
    # Under Ny, a deck is not quite what jaxplate solves for a curved plate.
    forces = np.array(_FORCES[random.integers(len(_FORCES) - ("curved" in kinds))], float)
    forces = forces[[1, 0, 2]] if words and "-y" in words[0] else forces
    # CalculiX keeps the edges of an uneven plate straight in buckling only if they are clamped.
    if {"holes", "zones"} & set(kinds) and (edges[::2] != "CC" or forces[1]):
        details["loaded_edges"] = "uniform"
    force = float(f"{float(jp.section(laminate, model='clt').D[0, 0]) / b**2 / 4:.1g}")
    outside = jp.UniformLoad(-force / details["radius"]) if "pressure" in kinds else None
    heat = jp.Environment(-100.0) if "heat" in kinds else None
    return Panel(
        name, laminate, jp.Plate(*sides, edges, **details), jp.EdgeLoad(*force * forces), heat, outside
    )
