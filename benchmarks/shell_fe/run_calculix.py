"""Stores the answers of CalculiX on the exported shell model of each panel of a set.

    python -m benchmarks.shell_fe.run_calculix [--shells] [NUMBER ...]

Needs CalculiX (`ccx`) on the path. Every figure is found on two meshes, and both are kept.
"""

import argparse
import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import jax

from benchmarks.shell_fe import panels, run_deck, shell_panels
from benchmarks.shell_fe.panels import PRESSURE, Panel
from jaxplate._formats.text import write_atomically

RESULTS_FILE = Path(__file__).with_name("calculix.json")


class PanelSet(NamedTuple):
    panel: Callable[[int], Panel]
    size: int
    results_file: Path
    fineness: tuple[float, float]  # of the coarse mesh and of the fine one
    target: float  # for jaxplate's differences


DETAILS = PanelSet(panels.panel, len(panels.KINDS), RESULTS_FILE, (0.6, 1.0), 0.02)
SHELLS = PanelSet(
    shell_panels.panel,
    len(shell_panels.KINDS),
    RESULTS_FILE.with_name("calculix_shells.json"),
    (0.5, 1.0),
    0.03,
)


def chosen_panels() -> tuple[PanelSet, list[int]]:
    """Return the set and the numbers that the command line names."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--shells", action="store_true", help="the curved and stiffened panels")
    parser.add_argument("numbers", nargs="*", type=int, metavar="NUMBER")
    args = parser.parse_args()
    chosen = SHELLS if args.shells else DETAILS
    return chosen, args.numbers or list(range(chosen.size))


def figures(own: Panel, fineness: float) -> dict[str, float]:
    given, mesh = (own.laminate, own.plate), {"fineness": fineness}
    found = {
        "frequency": run_deck.frequencies(*given, 2, **mesh)[0],
        "deflection": abs(run_deck.deflection(*given, load=PRESSURE, **mesh)),
        "buckling": run_deck.buckling_factor(*given, edge_load=own.edge_load, **mesh),
    }
    if own.outer_pressure is not None:
        found["pressure buckling"] = run_deck.buckling_factor(*given, load=own.outer_pressure, **mesh)
    if own.heat is not None:
        found["heat"] = abs(run_deck.deflection(*given, environment=own.heat, **mesh))
    if framed := own.framed:
        found["hot frequency"] = run_deck.frequencies(
            own.laminate, framed[0], 2, environment=framed[1], **mesh
        )[0]
    return {name: float(f"{value:.6g}") for name, value in found.items()}


def main(chosen: PanelSet, numbers: list[int]) -> None:
    warnings.filterwarnings("ignore", "The plate is unsymmetric|The shell model|In CalculiX")
    results = json.loads(chosen.results_file.read_text()) if chosen.results_file.exists() else {}
    for own in map(chosen.panel, numbers):
        coarse, fine = (figures(own, fineness) for fineness in chosen.fineness)
        results[own.name] = {"fine": fine, "coarse": coarse}
        print(own.name, fine, {name: f"{fine[name] / coarse[name] - 1:+.2%}" for name in fine}, flush=True)
        rows = (f"{json.dumps(name)}: {json.dumps(results[name])}" for name in sorted(results))
        write_atomically(chosen.results_file, "{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main(*chosen_panels())
