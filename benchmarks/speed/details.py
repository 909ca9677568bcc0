"""What a plate with details costs: a gradient to 200 variables, and `analyze` beside CalculiX.

    python benchmarks/speed/details.py [gradient] [analyze]

The second needs `ccx`. Run nothing beside it.
"""

import resource
import sys
import tempfile
from functools import partial
from pathlib import Path

import commands
import jax
import numpy as np
from measure import Work, seconds, side_by_side

import jaxplate as jp

sys.path.insert(0, str(commands.ROOT))
from benchmarks.shell_fe import run_deck

CASE = Path(__file__).with_name("hole.toml")
ACCURACY = 2e-3
FINENESS = (0.25, 0.35, 0.5, 0.7, 1.0)


def gradient() -> None:
    """[±θ1/±θ2]s, each angle on 10 by 10 control points."""
    laminate = jp.Laminate(jp.material("T300/5208"), [45, -45, 45, -45, -45, 45, -45, 45], 0.25e-3)
    signs = np.array([[1, -1, 0, 0, 0, 0, -1, 1], [0, 0, 1, -1, -1, 1, 0, 0]])
    turns = np.random.default_rng(0).normal(0, 5, (10, 10, 2))

    def factor(turns: jax.Array) -> jax.Array:
        plate = jp.Plate(0.5, 0.5, steering=jp.Steering(turns @ signs))
        return jp.buckle(laminate, plate, jp.EdgeLoad(-1e3)).factors[0]

    calls = [partial(jax.jit(function), turns) for function in (factor, jax.value_and_grad(factor))]
    compilation = [seconds(call) for call in calls]
    value, both = side_by_side(*map(Work, calls))
    print(
        f"Buckling factor: {value:.2f} s, and {both:.2f} s with its gradient to {turns.size} variables: "
        f"{both / value:.1f} values (target 2.5). Compilation: {compilation[0]:.0f} and "
        f"{compilation[1]:.0f} s."
    )


def analyze() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for label in ("an empty cache", "the cache that it left"):
            before, own, after = (
                commands.seconds(cache, *arguments)
                for arguments in (
                    ("-c", "import jax"),
                    ("-m", "jaxplate", "analyze", CASE),
                    ("-c", "import jax"),
                )
            )
            print(f"`analyze` with {label}: {own:.1f} s, {2 * own / (before + after):.1f} I (target 10).")
    print(f"Memory: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6:.2f} GB (target 1).")
    case = jp.read_case(CASE)
    laminate, plate, load = case.laminate, case.plate, jp.EdgeLoad(-10e3)
    solve = partial(jp.assess, laminate, plate, [jp.Frequency(), jp.BucklingFactor(load)])
    ours = np.array(list(solve().values.values()))
    print(f"Frequency and buckling with their errors, once traced: {seconds(solve):.2f} s.")
    fine = jp.Ritz(15)
    best = (
        jp.vibrate(laminate, plate, solver=fine).hertz[0],
        jp.buckle(laminate, plate, load, solver=fine).factors[0],
    )
    print(f"They are {np.abs(ours / np.array(best) - 1).max():.2%} from those of 15 terms.")
    for fineness in FINENESS:
        found: list[float] = []

        def both(fineness: float = fineness, found: list[float] = found) -> None:
            found.append(run_deck.frequencies(laminate, plate, 1, fineness=fineness)[0])
            found.append(run_deck.buckling_factor(laminate, plate, edge_load=load, fineness=fineness))

        time, error = seconds(both), np.abs(np.divide(found, best) - 1).max()
        print(f"CalculiX at fineness {fineness}: {time:.1f} s, and {error:.2%} from them.", flush=True)
        if error < ACCURACY:
            break


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    for name in sys.argv[1:] or ("analyze", "gradient"):
        {"gradient": gradient, "analyze": analyze}[name]()
