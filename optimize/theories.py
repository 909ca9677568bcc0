"""Why the theory matters: one sandwich designed with three theories, each judged by exact 3D elasticity.

Run it with `python optimize/theories.py`.
"""

import time

import jax

import jaxplate as jp

jax.config.update("jax_enable_x64", True)
began = time.perf_counter()

MOST_DEFLECTION, LEAST_FREQUENCY = 1.5e-3, 600.0
THEORIES = {"classical": "clt", "FoSDT, 5/6": jp.FoSDT(shear_correction=5 / 6), "Ite-WF": "ite-wf"}

face = jp.Plies(jp.material("T300/5208"), jp.Between(0.1e-3, 1e-3), count=2)
core = jp.Plies(jp.material("PVC-H80"), jp.Between(5e-3, 60e-3))
stack = jp.Stack([face, core], symmetry="symmetric", balanced=True)
plate = jp.Plate(a=0.5, b=0.4)
limits = [jp.Deflection(jp.UniformLoad(100e3)) <= MOST_DEFLECTION, jp.Frequency() >= LEAST_FREQUENCY]

print(f"Least mass for at most {MOST_DEFLECTION * 1e3:g} mm and at least {LEAST_FREQUENCY:g} Hz\n")
print("| theory | mass (kg) | core (mm) | deflection (mm): own, 3D | frequency (Hz): own, 3D | by 3D |")
print("|---|---|---|---|---|---|")
for name, model in THEORIES.items():
    # Accepting the approximation stops the optimiser from correcting each theory by the exact solution.
    problem = jp.Problem(
        stack,
        plate,
        minimize=jp.Mass(),
        subject_to=limits,
        model=model,
        solver=jp.Navier(terms=11),
        accept_approximation=True,
    )
    best = jp.optimize(problem)
    own, exact = best.values, best.verification[-1].values
    miss = max(exact["deflection"] / MOST_DEFLECTION - 1, 1 - exact["frequency"] / LEAST_FREQUENCY)
    print(
        f"| {name} | {best.objective:.3f} | {best.laminate.thicknesses[2] * 1e3:.1f} "
        f"| {own['deflection'] * 1e3:.3f}, {exact['deflection'] * 1e3:.3f} "
        f"| {own['frequency']:.0f}, {exact['frequency']:.0f} "
        f"| {f'misses by {miss:.1%}' if miss > 0 else 'meets both'} |",
        flush=True,
    )
print(f"\n{time.perf_counter() - began:.1f} s")
