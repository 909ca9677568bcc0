"""Why the theory matters: one sandwich designed with several theories, each judged by exact 3D elasticity.

Run it with `python optimize/theories.py`.
"""

import time

import jax

import jaxplate as jp

jax.config.update("jax_enable_x64", True)
began = time.perf_counter()

LIMIT = 1.5e-3
THEORIES = {
    "classical": "clt",
    "FoSDT, factor 5/6": jp.FoSDT(shear_correction=5 / 6),
    "FoSDT, energy-based factor": jp.FoSDT(shear_correction="energy"),
    "Ite-WF": "ite-wf",
}

face = jp.Plies(jp.material("T300/5208"), jp.Between(0.1e-3, 1e-3), count=2)
core = jp.Plies(jp.material("PVC-H80"), jp.Between(5e-3, 60e-3))
stack = jp.Stack([face, core], symmetry="symmetric", balanced=True)
deflection = jp.Deflection(jp.UniformLoad(100e3))

print(f"Least mass for a deflection of at most {LIMIT * 1e3:g} mm\n")
print("| designed with | mass (kg) | core (mm) | own deflection (mm) | exact 3D (mm) | against the limit |")
print("|---|---|---|---|---|---|")
for name, model in THEORIES.items():
    problem = jp.Problem(
        stack,
        jp.Plate(a=0.5, b=0.4),
        minimize=jp.Mass(),
        subject_to=[deflection <= LIMIT],
        model=model,
        solver=jp.Navier(terms=11),
        # Otherwise the optimiser would correct each theory by the exact solution.
        accept_approximation=True,
    )
    best = jp.optimize(problem)
    own, exact = best.values["deflection"], best.verification[-1].values["deflection"]
    print(
        f"| {name} | {best.objective:.3f} | {best.laminate.thicknesses[2] * 1e3:.1f} "
        f"| {own * 1e3:.3f} | {exact * 1e3:.3f} | {exact / LIMIT - 1:+.1%} |",
        flush=True,
    )
print(f"\n{time.perf_counter() - began:.1f} s")
