"""Runs CalculiX on the exported models of curved and stiffened panels whose answers are known.

    python -m benchmarks.shell_fe.published [FINENESS]

The values are recomputed from the named authors' problems, and are not those that they printed.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

import jaxplate as jp
from benchmarks.shell_fe import run_deck

_METAL = jp.Material.isotropic(E=70e9, nu=0.3, rho=2700.0)
_UNIT_LOAD = 175.1e3
_SLIGHT = 0.1  # CalculiX finds the buckling factors nearest to 1


class Problem(NamedTuple):
    expected: list[float]
    solve: Callable[[float], list[float]]  # at a fineness


def _rigidity(thickness: float) -> float:
    return 70e9 * thickness**3 / 12 / (1 - 0.3**2)


def blade_panel(is_composite: bool) -> tuple[jp.Laminate, jp.Plate]:
    """Return a panel of Stroud, Greene and Anderson, NASA TP-2215."""
    if is_composite:
        carbon, ply = jp.Material.transversely_isotropic(E1=131e9, E2=13e9, G12=6.41e9, nu12=0.38), 0.1397e-3
        skin, blade = (
            jp.Laminate(carbon, angles + angles[::-1], [ply * count for count in counts + counts[::-1]])
            for angles, counts in (
                ([45, -45, -45, 45, 0, 90], [1, 1, 1, 1, 1, 9]),
                ([45, -45, -45, 45, 0], [1, 1, 1, 1, 2]),
            )
        )
    else:
        skin, blade = (
            jp.Laminate(jp.Material.isotropic(E=72.4e9, nu=0.32), [0], t) for t in (2.134e-3, 1.473e-3)
        )
    blades = jp.Stiffener(blade, 0.127 * (np.arange(6) + 0.5), 34.34e-3 - float(skin.thickness) / 2)
    return skin, jp.Plate(0.762, 0.762, stiffeners=[blades])


def _blades(is_composite: bool, shares: tuple[int, int, int], fineness: float) -> list[float]:
    load = jp.EdgeLoad(*shares) * (_SLIGHT * _UNIT_LOAD)
    return [_SLIGHT * run_deck.buckling_factor(*blade_panel(is_composite), edge_load=load, fineness=fineness)]


def _axial_buckling(fineness: float) -> list[float]:
    given = jp.Laminate(_METAL, [0], 0.005), jp.Plate(1.0, 1.0, radius=4.0)
    load = jp.EdgeLoad(-(np.pi**2) * _rigidity(0.005))
    return [run_deck.buckling_factor(*given, edge_load=load, fineness=fineness)]


def _clamped(fineness: float) -> list[float]:
    given = jp.Laminate(_METAL, [0], 0.01), jp.Plate(1.0, 1.0, "CCCC", radius=2.0)
    hertz = run_deck.frequencies(*given, fineness=fineness)
    return list(2 * np.pi * hertz * (2700.0 * 0.01 / _rigidity(0.01)) ** 0.5)


def _fan_blade(fineness: float) -> list[float]:
    steel = jp.Laminate(jp.Material.isotropic(E=206.85e9, nu=0.3, rho=7857.2), [0], 3.048e-3)
    return list(
        run_deck.frequencies(steel, jp.Plate(0.3048, 0.3048, "CFFF", radius=0.6096), 4, fineness=fineness)
    )


def _roof(fineness: float) -> list[float]:
    """Return the sag of the middle of a free side, along the z of the crown."""
    concrete = jp.Laminate(jp.Material.isotropic(E=4.32e8, nu=0.0, rho=360.0), [0], 0.25)
    roof = jp.Plate(50.0, 25 * np.radians(80), "SFSF", radius=25.0)
    moves = run_deck.skin_displacements(concrete, roof, load=jp.Acceleration(-1.0), fineness=fineness)[1]
    return [-moves[:, 2].min()]


PROBLEMS = {
    "axial buckling": Problem([33.47], _axial_buckling),
    "clamped panel": Problem([98.99, 118.56, 150.73], _clamped),
    "fan blade": Problem([85.8, 138.3, 246.8, 341.8], _fan_blade),
    "roof": Problem([0.3024], _roof),
    **{
        f"{material} blades, {load}": Problem([factor], partial(_blades, material == "composite", shares))
        for material, factors in (("composite", (1.002, 1.547, 0.838)), ("metal", (0.972, 0.811, 0.604)))
        for (load, shares), factor in zip(
            {"Nx": (-1, 0, 0), "Nxy": (0, 0, 1), "both": (-1, 0, 1)}.items(), factors, strict=True
        )
    },
}


def main(fineness: float = 1.0) -> None:
    for name, (expected, solve) in PROBLEMS.items():
        found = np.array(solve(fineness))
        print(
            f"{name}: {found.round(4)} for {expected}, off by {(100 * (found / expected - 1)).round(2)} %",
            flush=True,
        )


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main(*map(float, sys.argv[1:]))
