"""The lightest solid, stiffened and sandwich panel that carries one compression.

Run it with `python optimize/constructions.py`.
"""

import jax

import jaxplate as jp

jax.config.update("jax_enable_x64", True)

PLY, PLATE, LOAD = 0.125e-3, jp.Plate(a=0.5, b=0.4), jp.EdgeLoad(Nx=-150e3)
carbon, foam = jp.material("T300/5208"), jp.material("PVC-H100")


def plies(most: int) -> list[jp.Plies]:
    """Return one half of a laminate, with up to `most` plies at ±45°, and as many at 0° and at 90°."""
    return [
        jp.Plies(carbon, PLY, count=jp.Between(2, most), angle=45, paired=True),
        jp.Plies(carbon, PLY, count=jp.Between(1, most), angle=0),
        jp.Plies(carbon, PLY, count=jp.Between(1, most), angle=90),
    ]


def stack(groups: list[jp.Plies]) -> jp.Stack:
    return jp.Stack(groups, symmetry="symmetric")


core = jp.Plies(foam, jp.Between(2e-3, 30e-3))
blades = jp.Stiffened(stack(plies(10)), count=4, height=jp.Between(0.015, 0.05))
CONSTRUCTIONS = {
    "solid": (stack(plies(20)), []),
    "four blades": (stack(plies(8)), [blades]),
    "foam sandwich": (stack([*plies(6), core]), []),
}

print("| construction | mass (kg) | skin (mm) | buckling | strength | fails first by |")
print("|---|---|---|---|---|---|")
for name, (skin, details) in CONSTRUCTIONS.items():
    limits = [jp.BucklingFactor(LOAD) >= 1.0, jp.StrengthRatio(edge_load=LOAD, stability=False) >= 1.0]
    rules = jp.Rules(min_share=0.1)
    best = jp.optimize(
        jp.Problem(skin, PLATE, minimize=jp.Mass(), subject_to=limits, rules=rules, details=details)
    )
    assert best.feasible, best.message
    mode, thickness = min(best.margins, key=lambda margin: margin.margin).mode, float(best.laminate.thickness)
    factors = " | ".join(f"{best.values[key]:.2f}" for key in ("buckling", "strength"))
    print(f"| {name} | {best.objective:.3f} | {thickness * 1e3:.2f} | {factors} | {mode} |", flush=True)
