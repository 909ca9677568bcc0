"""Writes calculix.json: the answers of CalculiX on the exported shell model of each of the panels.

    python -m benchmarks.shell_fe.run_calculix [NUMBER ...]

Needs CalculiX (`ccx`) on the path. Every figure is found on two meshes, and both are kept.
"""

import json
import sys
import warnings
from pathlib import Path

from benchmarks.shell_fe import run_deck
from benchmarks.shell_fe.panels import KINDS, PRESSURE, Panel, panel
from jaxplate._formats.text import write_atomically

RESULTS_FILE = Path(__file__).with_name("calculix.json")
FINENESS = (0.6, 1.0)


def figures(own: Panel, fineness: float) -> dict[str, float]:
    given, mesh = (own.laminate, own.plate), {"fineness": fineness}
    found = {
        "frequency": run_deck.frequencies(*given, 2, **mesh)[0],
        "deflection": abs(run_deck.deflection(*given, load=PRESSURE, **mesh)),
        "buckling": run_deck.buckling_factor(*given, edge_load=own.edge_load, **mesh),
    }
    if own.heat is not None:
        found["heat"] = abs(run_deck.deflection(*given, environment=own.heat, **mesh))
    if framed := own.framed:
        found["hot frequency"] = run_deck.frequencies(
            own.laminate, framed[0], 2, environment=framed[1], **mesh
        )[0]
    return {name: float(f"{value:.6g}") for name, value in found.items()}


def main(numbers: list[int]) -> None:
    warnings.filterwarnings("ignore", "The plate is unsymmetric|The shell model|In CalculiX")
    results = json.loads(RESULTS_FILE.read_text()) if RESULTS_FILE.exists() else {}
    for own in map(panel, numbers):
        coarse, fine = (figures(own, fineness) for fineness in FINENESS)
        results[own.name] = {"fine": fine, "coarse": coarse}
        print(own.name, fine, {name: f"{fine[name] / coarse[name] - 1:+.2%}" for name in fine}, flush=True)
        rows = (f"{json.dumps(name)}: {json.dumps(results[name])}" for name in sorted(results))
        write_atomically(RESULTS_FILE, "{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    main([int(number) for number in sys.argv[1:]] or list(range(len(KINDS))))
