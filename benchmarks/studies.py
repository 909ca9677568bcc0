"""For each study in optimize/: how many seeds reach its mark, and the time of one cold run.

python benchmarks/studies.py [--seeds 10] [--no-cold] [--composipy] [STUDY ...]
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import jax

import jaxplate as jp
from jaxplate._case.design.study import read_design_case

FOLDER = Path(__file__).resolve().parents[1] / "optimize"
ROUND_OFF = 1e-9


class Mark(NamedTuple):
    value: float
    unit: str = ""
    size: float = 1.0  # of the unit, in SI


MARKS = {
    "le_riche_haftka_64": Mark(3973.01),
    "le_riche_haftka_48": Mark(9998.19),
    "le_riche_haftka_48_strain": Mark(13518.66),
    "narita_ssss": Mark(56.31),
    "narita_cccc": Mark(93.66),
    "least_thickness": Mark(2.293, " mm", 1e-3),
    "sandwich_panel": Mark(3.024, " kg"),  # the lightest that is known
    "steered_square": Mark(3.70),
    "web_pad_up": Mark(0.4829, " kg"),  # likewise
    "blade_stiffened": Mark(2.3191, " kg"),
    "damping_patch": Mark(0.0499),  # the highest that is known
}


def over_seeds(name: str, seeds: int) -> tuple[int, float]:
    """How many seeds reach the mark, and the worst result. All seeds share the compiled programs."""
    problem, mark = read_design_case(FOLDER / f"{name}.toml").build().problem, MARKS[name]
    sign = 1 if problem.maximize is None else -1
    results = [jp.optimize(problem, seed=seed) for seed in range(seeds)]
    values = [result.objective / mark.size for result in results]
    reached = sum(
        result.feasible and sign * (value / mark.value - 1) <= ROUND_OFF
        for result, value in zip(results, values, strict=True)
    )
    return reached, max(values, key=lambda value: sign * value)


def cold_seconds(name: str) -> float:
    """One run of the command line in a new process, with no compilation cache."""
    command = [sys.executable, "-m", "jaxplate", "optimize", str(FOLDER / f"{name}.toml")]
    began = time.perf_counter()
    run = subprocess.run([*command, "--json", "--quiet", "--no-cache"], capture_output=True, check=True)
    assert json.loads(run.stdout)["feasible"]
    return time.perf_counter() - began


def composipy() -> tuple[float, float]:
    """Its least thickness in mm for the problem of least_thickness.toml, and its time."""
    from composipy.optimize import minimize_panel_weight

    began = time.perf_counter()
    result = minimize_panel_weight(300, 200, E1=181e3, E2=10.3e3, v12=0.28, G12=7.17e3, Nxx=-100)
    return float(result.x[0]), time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"of {', '.join(MARKS)} (default: all)")
    parser.add_argument("--seeds", type=int, default=10, help="0 leaves them out")
    parser.add_argument("--no-cold", action="store_true", help="leave out the timed runs")
    parser.add_argument("--composipy", action="store_true", help="time it on least_thickness: minutes")
    args = parser.parse_args()
    if unknown := set(args.studies) - set(MARKS):
        parser.error(f"unknown study: {', '.join(sorted(unknown))}")
    jax.config.update("jax_enable_x64", True)

    print("| study | mark | seeds that reach it | worst seed | cold run (s) |\n|---|---|---|---|---|")
    seconds = {}
    for name in args.studies or MARKS:
        mark, cells = MARKS[name], ["-", "-", "-"]
        if not args.no_cold:
            seconds[name] = cold_seconds(name)
            cells[2] = f"{seconds[name]:.1f}"
        if args.seeds > 0:
            reached, worst = over_seeds(name, args.seeds)
            cells[:2] = f"{reached} of {args.seeds}", f"{worst:.7g}{mark.unit}"
        print(f"| `{name}` | {mark.value}{mark.unit} | {' | '.join(cells)} |", flush=True)
    if args.composipy:
        ours = seconds.get("least_thickness") or cold_seconds("least_thickness")
        thickness, theirs = composipy()
        print(
            f"\ncomposipy: {thickness:.4f} mm in {theirs:.0f} s, {theirs / ours:.1f} times our {ours:.1f} s."
        )


if __name__ == "__main__":
    main()
