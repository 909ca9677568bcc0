"""The optimiser against enumeration, on seeded problems that are small enough to list.

python benchmarks/enumeration.py [--first 0] [--count 30] [--known FILE]

Each problem takes its limits from a random design, so that some design meets them. The enumeration goes
through the designs in order and judges them with `jp.assess`. FILE keeps its answers between runs.
"""

import argparse
import json
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import jax
import numpy as np

import jaxplate as jp
from jaxplate._app.cache import private_cache_folder, use_cache
from jaxplate._assess.analyses import Analyses
from jaxplate._assess.method import Method
from jaxplate._assess.quantity import Limit, Quantity
from jaxplate._core.staging.stage import repeatable

jax.config.update("jax_enable_x64", True)

EDGES = ("SSSS", "CCCC", "SCSC", "SSSF", "CFFF", "CSCF", "CCSS")
KINDS = ("solid", "sandwich", "solid", "unsymmetric", "fixed count")
CARBON, GLASS, FOAM = (jp.material(name) for name in ("T300/5208", "E-glass/epoxy", "PVC-H80"))
QUAD, CORES = (0, 45, -45, 90), (6e-3, 8e-3, 10e-3, 13e-3)
# A design that misses by this factor with few terms is not worth a verdict.
HOPELESS = 1.2
SAME = 1e-3  # objectives this close match: it is below the error of a verdict


def space(kind: str, material: jp.Material) -> tuple[jp.Stack, jp.Rules, list[jp.Laminate]]:
    """Return a stack, its rules, and every laminate that they allow."""
    ply, angles, cores = 0.25e-3, QUAD, [[]]
    counts = {"solid": (2, 5), "sandwich": (1, 3), "unsymmetric": (2, 4), "fixed count": (4, 4)}[kind]
    if kind == "unsymmetric":
        ply, angles = 0.5e-3, (0, 45, 90)
    groups = [jp.Plies(material, ply, count=jp.Between(*counts))]
    if kind == "sandwich":
        groups, cores = [*groups, jp.Plies(FOAM, jp.OneOf(CORES))], [[size] for size in CORES]
    is_mirrored = kind != "unsymmetric"
    rules = jp.Rules(angles=angles, balanced=kind in ("solid", "sandwich"))

    def laminates() -> Iterator[jp.Laminate]:
        for count, core in product(range(counts[0], counts[1] + 1), cores):
            for half in product(angles, repeat=count):
                below = [(material, angle, ply) for angle in half]
                layers = below + [(FOAM, 0, size) for size in core] + below[::-1] * is_mirrored
                yield jp.Laminate(*map(list, zip(*layers, strict=True)))

    stack = jp.Stack(groups, symmetry="symmetric" if is_mirrored else None)
    return stack, rules, [laminate for laminate in laminates() if not rules.check(laminate)]


def drawn(seed: int) -> tuple[str, jp.Problem, list[jp.Laminate]]:
    """Return a description, a problem, and all its designs."""
    rng, kind, edges = np.random.default_rng(seed), KINDS[seed % len(KINDS)], EDGES[seed % len(EDGES)]
    stack, rules, designs = space(kind, CARBON if rng.random() < 0.75 else GLASS)
    plate = jp.Plate(0.3 * rng.uniform(0.8, 1.5), 0.3, edges)
    scale = 30 if kind == "sandwich" else 1
    pressure = jp.UniformLoad(scale * 200.0)
    push = jp.EdgeLoad(*(scale * 1e3 * rng.uniform([-1, -0.6, -0.6], [-0.3, 0.3, 0.6])))
    pull = jp.EdgeLoad(*(1e5 * rng.uniform([0.3, 0, -0.4], [1, 0.6, 0.4])))
    choices: list[Quantity] = [
        jp.Frequency(),
        jp.BucklingFactor(push),
        jp.Deflection(pressure),
        jp.StrengthRatio(pressure, name="bending strength"),
        jp.StrengthRatio(edge_load=pull, name="tensile strength"),
        jp.Stiffness(str(rng.choice(["Ex", "Gxy", "D22"]))),
    ]
    responses = [choices[at] for at in rng.permutation(len(choices))[: rng.integers(2, 4)]]
    goal: dict[str, Quantity] = {"minimize": jp.Mass()}
    if kind == "fixed count":
        objective = responses.pop(0)
        goal = {"minimize" if objective._is_upper else "maximize": objective}
    found = jp.assess(designs[rng.integers(len(designs))], plate, responses)
    limits = []
    for response, value, error in zip(responses, found.values.values(), found.errors.values(), strict=True):
        slack = rng.uniform(1.01, 1.15) * (1 + float(error))
        limits.append(response <= value * slack if response._is_upper else response >= value / slack)
    problem = jp.Problem(stack, plate, subject_to=limits, rules=rules, **goal)
    return f"{kind}, {edges}: {', '.join(response.name for response in responses)}", problem, designs


@repeatable()
def roughly(response: Quantity, laminate: jp.Laminate, plate: jp.Plate) -> float:
    return float(response._read(Analyses(laminate, plate, Method("ite-wf", jp.Ritz(9)))).value)


def passes(limits: list[Limit], laminate: jp.Laminate, plate: jp.Plate) -> bool:
    """Judge a design. The limit that it misses is tried first on the next one."""
    for limit in list(limits):
        ratio = roughly(limit.response, laminate, plate) / limit.bound
        if (ratio if limit.upper else 1 / ratio) > HOPELESS:
            limits.sort(key=lambda other: other is not limit)
            return False
    return all(jp.assess(laminate, plate, limit).passed for limit in limits)


def enumerated(problem: jp.Problem, designs: list[jp.Laminate]) -> float:
    """Return the best objective of the designs that pass."""
    (objective,), plate, limits = problem._requirements.objectives, problem.plate, list(problem.subject_to)
    sign, doubt = 1 if problem.maximize is None else -1, np.log(HOPELESS) * objective._is_solved
    best = np.inf
    guesses = [sign * np.log(roughly(objective, laminate, plate)) for laminate in designs]
    for at in np.argsort(guesses):
        if guesses[at] - doubt >= best - 1e-9:
            break
        if passes(limits, designs[at], plate):
            best = min(best, sign * np.log(float(objective(designs[at], plate))))
    return float(np.exp(sign * best))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=30)
    parser.add_argument("--known", type=Path, metavar="FILE")
    args = parser.parse_args()
    if folder := private_cache_folder():
        use_cache(folder)
    known = json.loads(args.known.read_text()) if args.known and args.known.exists() else {}
    print("| seed | problem | designs | analysed | above the best (%) | s |\n|---|---|---|---|---|---|")
    excesses = []
    for seed in range(args.first, args.first + args.count):
        description, problem, designs = drawn(seed)
        if str(seed) not in known:
            known[str(seed)] = enumerated(problem, designs)
            if args.known:
                args.known.write_text(json.dumps(known))
        began, result = time.perf_counter(), jp.optimize(problem)
        ratio = result.objective / known[str(seed)]
        excesses.append((ratio if problem.maximize is None else 1 / ratio) - 1 if result.feasible else np.inf)
        cells = seed, description, len(designs), result.history.evaluations[-1], f"{100 * excesses[-1]:.2f}"
        print(f"| {' | '.join(map(str, cells))} | {time.perf_counter() - began:.0f} |", flush=True)
    matches = sum(abs(excess) < SAME for excess in excesses)
    print(f"\n{matches} of {len(excesses)} match the enumeration; the worst is {max(excesses):.2%} above it.")


if __name__ == "__main__":
    main()
