"""Three panels whose zones join in different ways, for zones.py and for its test. Units are SI."""

from dataclasses import replace
from typing import NamedTuple

import jaxplate as jp

PRESSURE = 1e3
EDGE_FORCE = 1e3  # along x, as an even traction: tension for the stresses, and compression for buckling
HEATING = 50.0
CORE_LOSS = 0.38


class Panel(NamedTuple):
    """All four edges are simply supported, and the one zone is central and flush with the bottom."""

    laminate: jp.Laminate
    plate: jp.Plate
    distances: tuple[float, ...] = ()  # from the zone's border, along y = b / 2. Positive ones are inside it

    @property
    def places(self) -> list[float]:
        return [self.plate.zones[0].x[0] + distance for distance in self.distances]


def pad_up() -> Panel:
    """A skin of 2 mm, with as much again on one side."""
    carbon, angles = jp.material("T300/5208"), [0, 90, 90, 0]
    pad = jp.Zone(jp.Laminate(carbon, 2 * angles, 0.5e-3), (0.12, 0.28), (0.09, 0.21))
    plate = jp.Plate(0.4, 0.3, zones=[pad], loaded_edges="uniform")
    return Panel(jp.Laminate(carbon, angles, 0.5e-3), plate, (-0.024, -0.012, 0.012, 0.024))


def core_change() -> Panel:
    """A sandwich whose core is five times as stiff in the middle."""
    face = jp.Material.isotropic(E=70e9, nu=0.3, rho=2700.0)

    def sandwich(G: float, rho: float) -> jp.Laminate:
        core = jp.Material.isotropic(E=2.6 * G, nu=0.3, rho=rho, core=True)
        return jp.Laminate([face, core, face], [0, 0, 0], [1e-3, 20e-3, 1e-3])

    plate = jp.Plate(0.6, 0.4, zones=[jp.Zone(sandwich(100e6, 250.0), (0.15, 0.45), (0.1, 0.3))])
    return Panel(sandwich(20e6, 60.0), plate, (-0.04, -0.01, -0.003, 0.0, 0.003, 0.01, 0.04))


def damping_patch(can_squash: bool, core_factor: float = 1.0) -> Panel:
    """The plate of Lall, Asnani and Nakra with a central patch, whose cover expands twice as much.

    Its core is a rubber that `can_squash`, or else keeps its thickness, as plate theories assume.
    """
    base, cover = (jp.Material.isotropic(E=207e9, nu=0.334, rho=7800.0, alpha=own) for own in (12e-6, 24e-6))
    G = 4e6 * core_factor
    core = jp.Material.isotropic(E=2.9 * G, nu=0.45, rho=2000.0, alpha=12e-6, loss_factor=CORE_LOSS)
    core = core if can_squash else replace(core, E3=207e9, nu13=0.0, nu23=0.0)
    patch = jp.Zone(jp.Laminate([base, core, cover], [0, 0, 0], 5e-3), (0.1, 0.3), (0.1, 0.3))
    return Panel(jp.Laminate(base, [0], 5e-3), jp.Plate(0.4, 0.4, zones=[patch]))
