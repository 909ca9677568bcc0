"""How far the reference moves when refined: python -m benchmarks.audit.check_convergence [panel names]

The mesh and the functions of z are refined in turn, since both at once take too much memory.
"""

import sys
from dataclasses import replace

from benchmarks.audit.panels import read_panels
from benchmarks.audit.reference import standard_resolution
from benchmarks.audit.reference_combined import combined_resolution
from benchmarks.audit.run_reference import solved

MEASURES = ("frequency", "deflection", "buckling", "strength")
SAMPLE = "001 003 004 011 018 022 024 027 028 043 050 051 076 086 139 305 310 324 332 347 378 413"


def main(names: list[str]) -> None:
    print(f"{'Change in %':72}", *(f"{name:>10}" for name in MEASURES))
    for panel in read_panels():
        if panel.name not in names:
            continue
        usual = (combined_resolution if panel.features else standard_resolution)(panel)
        standard = vars(solved(panel, usual))
        finer_mesh = replace(usual, refinement=1.4 * usual.refinement, samples=5, tolerance=5e-5)
        for refined, resolution in (("mesh", finer_mesh), ("z", replace(usual, enriched=True))):
            finer = vars(solved(panel, resolution))
            changes = (
                f"{100 * (finer[m] / standard[m] - 1):+10.2f}" if standard[m] else " " * 10 for m in MEASURES
            )
            label = f"{panel.name} {panel.edges} {panel.family}; {panel.loading}"
            print(f"{label:67} {refined:4}", *changes, standard["mode"], flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or SAMPLE.split())
