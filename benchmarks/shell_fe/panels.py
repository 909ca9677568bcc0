"""Forty seeded flat panels with holes, zones, supports, steered plies and tapers. Units are SI."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import jaxplate as jp

SEED = 27
PRESSURE = jp.UniformLoad(1e3)
KINDS = [
    *["holes"] * 6,
    *["zones"] * 7,
    *["supports"] * 5,
    *["steering"] * 4,
    *["taper"] * 4,
    *[
        "holes zones",
        "holes steering",
        "zones supports",
        "taper zones",
        "holes zones supports steering taper",
    ],
    *["holes zones", "steering taper"],
    *[
        f"sandwich {kind}"
        for kind in ("holes", "zones", "zones", "supports", "supports zones", "taper", "holes zones")
    ],
]
_LAYUPS = ("[0/±45/90]s", "[±45/0/0]s", "[0/90]2s", "[±30/90/0]s")
_GLASS = "E-glass/epoxy"
_EDGES = ("SSSS", "CCCC", "SCSC", "CSCS", "SSSF", "CSSF", "SSSS")
# As shares of a force that is far below that of buckling.
_FORCES = ((-1, 0, 0), (-1, 0, 0), (0, 0, 1), (-1, -0.5, 0), (-1, 0, 0.6), (0, -1, 0))


class Panel(NamedTuple):
    name: str
    laminate: jp.Laminate
    plate: jp.Plate
    edge_load: jp.EdgeLoad
    heat: jp.Environment | None  # for a deflection of its own
    outer_pressure: jp.UniformLoad | None = None  # for a buckling factor of its own

    @property
    def framed(self) -> tuple[jp.Plate, jp.Environment] | None:
        """Some panels also vibrate between held edges, at half the heat that buckles it when plain."""
        # CalculiX cannot hold the edges of a strip at two heights.
        has_strip = any(zone.x[0] == 0 for zone in self.plate.zones)
        is_chosen = self.heat is not None if self.plate._is_shell else int(self.name[:2]) % 5 == 1
        if not is_chosen or self.plate.supports or has_strip:
            return None
        plain = jp.Plate(self.plate.a, self.plate.b, self.plate.edges, in_plane="held")
        critical = float(jp.buckle(self.laminate, plain, jp.Environment(1.0)).factors[0])
        return replace(self.plate, in_plane="held"), jp.Environment(float(f"{critical / 2:.2g}"))


def all_panels() -> list[Panel]:
    return [panel(index) for index in range(len(KINDS))]


def panel(index: int) -> Panel:
    return seeded_panel(_drawn, SEED, index, KINDS[index])


def seeded_panel(
    draw: Callable[[str, list[str], np.random.Generator], Panel], seed: int, index: int, kinds: str
) -> Panel:
    """Draw until the details suit one another."""
    random = np.random.default_rng([seed, index])
    while True:
        try:
            return draw(f"{index:02d} {kinds}", kinds.split(), random)
        except jp.InputError:
            continue


def _stack(random: np.random.Generator, is_sandwich: bool, b: float) -> jp.Laminate:
    carbon = jp.material("T300/5208")
    if not is_sandwich:
        return jp.Laminate(
            carbon, jp.parse_layup(str(random.choice(_LAYUPS))), round(b / 8 / random.uniform(50, 150), 5)
        )
    foam, face = (
        jp.material(str(random.choice(["PVC-H80", "PVC-H100"]))),
        [0, 90] if random.random() < 0.5 else [45, -45],
    )
    core = round(b / random.uniform(25, 45), 3)
    return jp.Laminate(
        [carbon, carbon, foam, carbon, carbon], [*face, 0, *face[::-1]], [2e-4, 2e-4, core, 2e-4, 2e-4]
    )


def _zone(random: np.random.Generator, own: jp.Laminate, is_sandwich: bool, sides: np.ndarray) -> jp.Zone:
    starts = random.uniform(0.1, 0.45, 2)
    spans = np.column_stack([starts, starts + random.uniform(0.2, 0.45, 2)])
    if random.random() < 0.3:  # a strip along x
        spans[0] = 0, 1
    x, y = (tuple(span) for span in (spans * sides[:, None]).round(3).tolist())
    materials, angles, thicknesses = list(own.materials), own.angles.tolist(), own.thicknesses.tolist()
    if is_sandwich and random.random() < 0.5:
        materials[2] = jp.material("PVC-H200")
        return jp.Zone(jp.Laminate(materials, angles, thicknesses), x, y)
    flush = "bottom" if is_sandwich else str(random.choice(["bottom", "bottom", "top", "mid-plane"]))
    added = [[0, 90], [45, -45, -45, 45], [0, 45, -45, 90, 0, 0]][random.integers(2 if is_sandwich else 3)]
    below, above = {"bottom": ([], added), "top": (added, []), "mid-plane": (added, added[::-1])}[flush]
    # A pad of glass expands unlike the skin, so that heat bends the panel.
    pad = [jp.material(_GLASS)] if len(added) == 4 and not is_sandwich else materials[:1]
    stack = jp.Laminate(
        pad * len(below) + materials + pad * len(above),
        below + angles + above,
        thicknesses[:1] * len(below) + thicknesses + thicknesses[:1] * len(above),
    )
    return jp.Zone(stack, x, y, flush)


def _holes(random: np.random.Generator, sides: np.ndarray) -> list[jp.Hole]:
    def hole() -> jp.Hole:
        diameters = random.uniform(0.1, 0.35, 2) * sides[1]
        x, y = (random.uniform(0.27, 0.73, 2) * sides).round(3)
        return jp.Hole(x, y, (diameters if random.random() < 0.4 else diameters[0]).round(3))

    return [hole() for _ in range(random.integers(1, 3))]


def _supports(random: np.random.Generator, sides: np.ndarray, stands: bool) -> list[jp.Support]:
    diameter = round(random.uniform(0.04, 0.08) * sides[1], 3)
    if stands:
        inset = random.choice([0.0, 0.1, 0.2])
        places = [[x, y] for x in (inset, 1 - inset) for y in (inset, 1 - inset)]
    else:
        places = random.uniform(0.25, 0.75, (random.integers(1, 3), 2))
    stiffness = 2e5 if random.random() < 0.3 else None
    return [jp.Support(x, y, diameter, stiffness) for x, y in (places * sides).round(3)]


def _drawn(name: str, kinds: list[str], random: np.random.Generator) -> Panel:
    b = round(random.uniform(0.3, 0.6), 2)
    sides, is_sandwich = np.array([round(b * random.uniform(1, 1.8), 2), b]), "sandwich" in kinds
    laminate, edges, details = _stack(random, is_sandwich, b), str(random.choice(_EDGES)), {}
    if "holes" in kinds:
        details["holes"] = _holes(random, sides)
    if "zones" in kinds:
        details["zones"] = [_zone(random, laminate, is_sandwich, sides)]
    if "supports" in kinds:
        edges = "FFFF" if random.random() < 0.5 else edges
        details["supports"] = _supports(random, sides, edges == "FFFF")
    if "steering" in kinds:
        signs = np.where(laminate.angles < 0, -1, 1) * (laminate.angles != 90)
        turns = random.uniform(-35, 35, [(2, 1), (1, 2), (2, 2)][random.integers(3)]).round()
        details["steering"] = jp.Steering(turns[..., None] * signs, mirrored=random.random() < 0.6)
    if "taper" in kinds:
        factors = random.uniform(0.6, 1.4, [(2, 1), (1, 3), (3, 1)][random.integers(3)]).round(2)[..., None]
        plies = np.where([own.core or not is_sandwich for own in laminate.materials], factors, 1.0)
        details["taper"] = jp.Taper(plies, flush=str(random.choice(["bottom", "top", "mid-plane"])))
    if random.random() < 0.25:
        details["loaded_edges"] = "uniform"
    if random.random() < 0.25:
        details["added_mass"] = 2.0
    if random.random() < 0.15 and "holes" not in kinds:
        details["point_masses"] = [jp.PointMass(0.3, *(sides * [0.4, 0.6]).round(3), 0.05)]
    forces = np.array(_FORCES[random.integers(len(_FORCES))], float)
    # A strip or a taper puts Nx and Ny at two heights, which CalculiX cannot keep straight.
    if forces[0] and forces[1] and {"zones", "taper"} & set(kinds):
        details["loaded_edges"] = "uniform"
    force = float(f"{float(jp.section(laminate, model='clt').D[0, 0]) / b**2 / 4:.1g}")
    pads = [zone.laminate.materials for zone in details.get("zones", ()) if zone.flush != "mid-plane"]
    heat = jp.Environment(-100.0) if any(own.name == _GLASS for pad in pads for own in pad) else None
    return Panel(name, laminate, jp.Plate(*sides, edges, **details), jp.EdgeLoad(*force * forces), heat)
