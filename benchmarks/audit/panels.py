"""The audit's panels, as plain data in SI units. `draw_panels.py` draws them into `panels.jsonl`.

The first 300 have one feature at a time. In the others, from `draw_combined.py`, `features` meet.
Axes, ply order, signs and edge letters are those of docs/conventions.md.
"""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path

PANELS_FILE = Path(__file__).with_name("panels.jsonl")
PSI = 6894.757


@dataclass(frozen=True)
class Material:
    E: tuple[float, float, float]  # 1, 2, 3
    G: tuple[float, float, float]  # 12, 13, 23
    nu: tuple[float, float, float]  # 12, 13, 23
    rho: float
    ply_strength: tuple[float, float, float, float, float] | None = None  # Xt, Xc, Yt, Yc, S12
    core_strength: tuple[float, float, float] | None = None  # S13, S23, Zc
    cell_size: float | None = None
    alpha: tuple[float, float, float] = (0.0, 0.0, 0.0)  # 1, 2, 3, per kelvin


def ply(
    E1: float, E2: float, G12: float, nu12: float, nu23: float, rho: float, strength: tuple[float, ...]
) -> Material:
    """A transversely isotropic ply, from moduli in GPa and strengths in MPa."""
    E1, E2, G12 = 1e9 * E1, 1e9 * E2, 1e9 * G12
    G23 = E2 / (2 * (1 + nu23))
    return Material((E1, E2, E2), (G12, G12, G23), (nu12, nu12, nu23), rho, tuple(1e6 * s for s in strength))


def foam(E: float, G: float, rho: float, shear: float, crushing: float) -> Material:
    return Material((E, E, E), (G, G, G), (0.3, 0.3, 0.3), rho, core_strength=(shear, shear, crushing))


MATERIALS = {
    "T300/5208": ply(181, 10.3, 7.17, 0.28, 0.4, 1600, (1500, 1500, 40, 246, 68)),
    "IM7/8552": ply(171.4, 9.08, 5.29, 0.32, 0.52, 1570, (2326, 1200, 62.3, 199.8, 92.3)),
    "E-glass/epoxy": ply(38.6, 8.27, 4.14, 0.26, 0.4, 1800, (1062, 610, 31, 118, 72)),
    "aluminium": ply(68.9, 68.9, 68.9 / 2.66, 0.33, 0.33, 2700, (276, 276, 276, 276, 276 / 3**0.5)),
    "PVC-H80": foam(90e6, 27e6, 80, 1.15e6, 1.4e6),
    "PVC-H100": foam(135e6, 35e6, 100, 1.6e6, 2.0e6),
    "honeycomb-5052": Material(
        E=(517.1e3, 517.1e3, 517.1e6),
        G=(517.1e3 / 2, 310.3e6, 151.7e6),
        nu=(0, 0, 0),
        rho=49.66,
        core_strength=(1.448e6, 0.8963e6, 285 * PSI),
        cell_size=3.175e-3,
    ),
}
EXPANSION = {
    "T300/5208": (0.02e-6, 22.5e-6, 22.5e-6),
    "IM7/8552": (-0.1e-6, 31e-6, 31e-6),
    "E-glass/epoxy": (8.6e-6, 22.1e-6, 22.1e-6),
    "aluminium": (23.6e-6,) * 3,
    "PVC-H80": (40e-6,) * 3,
    "PVC-H100": (40e-6,) * 3,
    "honeycomb-5052": (23.8e-6,) * 3,
}
MATERIALS = {name: replace(material, alpha=EXPANSION[name]) for name, material in MATERIALS.items()}


@dataclass(frozen=True)
class Layer:
    material: str  # a key of MATERIALS
    angle: float  # degrees
    thickness: float

    @property
    def is_core(self) -> bool:
        return MATERIALS[self.material].core_strength is not None


@dataclass(frozen=True)
class Patch:
    pressure: float
    x: tuple[float, float]
    y: tuple[float, float]


@dataclass(frozen=True)
class Load:
    """Pressures act on the top face, positive along +z. Edge loads are per length, positive in tension.

    Moments and shear forces are per length too. They are a uniform field from a larger model, not tractions.
    """

    pressure: float = 0.0
    patch: Patch | None = None
    Nx: float = 0.0
    Ny: float = 0.0
    Nxy: float = 0.0
    temperature: float = 0.0  # a uniform change from the state free of stress
    Mx: float = 0.0
    My: float = 0.0
    Mxy: float = 0.0
    Qx: float = 0.0
    Qy: float = 0.0

    @property
    def in_plane(self) -> tuple[float, float, float]:
        return self.Nx, self.Ny, self.Nxy

    @property
    def moments(self) -> tuple[float, float, float]:
        return self.Mx, self.My, self.Mxy

    @property
    def shear_forces(self) -> tuple[float, float]:
        return self.Qx, self.Qy

    @property
    def is_mechanical(self) -> bool:
        return any((self.pressure, self.patch, *self.in_plane, *self.moments, *self.shear_forces))


@dataclass(frozen=True)
class Panel:
    name: str
    layers: tuple[Layer, ...]  # from the bottom
    a: float
    b: float
    edges: str  # x = 0, y = 0, x = a, y = b
    load: Load
    family: str = ""  # the kind of stack, to group results by
    loading: str = ""  # the kind of load, likewise
    in_plane: str = "free"  # or "held": whether the edges follow the plate's expansion under heat
    rotational_stiffness: float | None = None  # of every R edge, in N m/m/rad
    features: tuple[str, ...] = ()  # those that were drawn to meet

    @property
    def thickness(self) -> float:
        return sum(layer.thickness for layer in self.layers)

    @property
    def is_sandwich(self) -> bool:
        return any(layer.is_core for layer in self.layers)

    @property
    def is_symmetric(self) -> bool:
        return self.layers == self.layers[::-1]


def read_panels() -> list[Panel]:
    panels = []
    for line in PANELS_FILE.read_text().splitlines():
        record = json.loads(line)
        if patch := record["load"]["patch"]:
            record["load"]["patch"] = Patch(patch["pressure"], tuple(patch["x"]), tuple(patch["y"]))
        layers = tuple(Layer(**layer) for layer in record["layers"])
        features = tuple(record.get("features", ()))
        panels.append(
            Panel(**record | {"layers": layers, "load": Load(**record["load"]), "features": features})
        )
    return panels


def write_panels(panels: list[Panel]) -> None:
    """A panel without `features` is written without the fields that only those use."""
    lines = []
    for panel in panels:
        record = asdict(panel)
        if not panel.features:
            for key in ("in_plane", "rotational_stiffness", "features"):
                del record[key]
            for key in ("temperature", "Mx", "My", "Mxy", "Qx", "Qy"):
                del record["load"][key]
        lines.append(json.dumps(record) + "\n")
    PANELS_FILE.write_text("".join(lines))
