"""jaxplate beside its peers, in one run. Prints the tables of docs/performance.md.

    pip install ".[peers]"
    python benchmarks/speed/run.py [navier] [ritz] [gradients] [plies] [start]

It uses JAX's default back end, so with a GPU build of JAX it measures the GPU. Run nothing beside it.
"""

import argparse
import gc
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import jax
import measure
import numpy as np
import peers
import workloads as ours
from measure import Work, side_by_side

import jaxplate as jp
from jaxplate._batch.workers import single_threaded_blas

ACCURACY = 1e-3
Row = tuple[str, ...]

ritz = cache(ours.ritz)
quasi_isotropic = partial(ours.copies, ours.QUASI_ISOTROPIC)


@cache
def swept(
    response: ours.Response, gradient: bool, designs: Callable[[int], ours.Design] = ours.random_designs
) -> Work:
    return measure.swept(jax.value_and_grad(response) if gradient else response, designs)


def micros(seconds: float) -> str:
    return f"{seconds * 1e6:.{1 if seconds < 1e-4 else 0}f}"


def against(ratio: float, target: float, at_most: bool = False) -> Row:
    return f"{ratio:.{1 if ratio < 20 else 0}f}", f"{target:g}" + (
        "" if (ratio <= target if at_most else ratio >= target) else " (missed)"
    )


def navier() -> Iterator[Row]:
    angles, thicknesses = ours.random_designs(200)
    stacks = list(zip(angles.tolist(), thicknesses.tolist(), strict=True))
    for design in stacks[:20]:
        theirs, section = peers.composites_laminate(*design), jp.section(jp.Laminate(ours.CARBON, *design))
        for name in "ABD":
            np.testing.assert_allclose(getattr(section, name), getattr(theirs, name), rtol=1e-8)
    cases = (
        ("Ite-WF deflection", swept(ours.deflection, False), 25),
        ("Ite-WF deflection and gradient", swept(ours.deflection, True), 15),
        ("Ite-WF first frequency and gradient", swept(ours.frequency, True), 6),
        ("Exact 3D deflection", swept(ours.exact_deflection, False), 4),
    )
    stiffnesses = at_its_best([lambda: [peers.composites_laminate(*design) for design in stacks]])
    peer, *times = side_by_side(Work(stiffnesses, len(stacks)), *(work for _, work, _ in cases))

    yield "Work", "Compilation (s)", "A design (µs)", "Times faster", "Target"
    yield "`composites.laminated_plate`, stiffness only", "", micros(peer), "", ""
    for (name, work, target), steady in zip(cases, times, strict=True):
        yield name, f"{work.compilation:.1f}", micros(steady), *against(peer / steady, target)

    batch = angles, thicknesses
    plane_stress = jp.sweep(partial(ours.deflection, model="exact-plane-stress"), batch)
    np.testing.assert_allclose(jp.sweep(ours.deflection, batch), plane_stress, rtol=1e-9)
    steps = float(np.mean(jp.sweep(lambda design: ours.bent(design).steps, batch)))
    count = measure.operations(ours.deflection, (angles[0], thicknesses[0]), steps)
    rate, peak = count / times[0], measure.peak_operations_per_second()
    print(
        f"\nIte-WF deflection: {count:.0f} operations in {steps:.1f} iterations, {rate / 1e9:.1f} GFlop/s, "
        f"{rate / peak:.0%} of the {peak / 1e9:.0f} GFlop/s of a matrix product on the CPU."
    )


@cache
def converged(quantity: str, model: str) -> float:
    return float(ritz(quantity, 22, model)(ours.QUASI_ISOTROPIC))


def fewest_terms(value: Callable[[int], float], reference: float, start: int) -> int:
    """Also the check that the answers agree: it fails if no number of terms reaches the reference."""
    return next(terms for terms in range(start, 20) if abs(value(terms) / reference - 1) <= ACCURACY)


@cache
def our_terms(quantity: str, model: str = "tosdt") -> int:
    return fewest_terms(
        lambda n: float(ritz(quantity, n, model)(ours.QUASI_ISOTROPIC)), converged(quantity, model), 2
    )


def at_its_best(variants: list[Callable[[], object]]) -> Callable[[], object]:
    """The fastest of a peer's solvers, with BLAS on one thread or on all."""
    gc.freeze()  # the peers collect garbage at each call, and must not pay for JAX's many objects
    variants = variants + [single_threaded_blas()(variant) for variant in variants]
    return variants[np.argmin(side_by_side(*map(Work, variants)))]


def ritz_against_peers() -> Iterator[Row]:
    yield (
        "Work",
        "Peer",
        "Terms, peer and ours",
        "Peer (µs)",
        "Compilation (s)",
        "One call (µs)",
        "In a sweep (µs)",
        "Times faster",
        "Target",
    )
    for quantity, model in (("frequency", "tosdt"), ("buckling", "tosdt"), ("buckling", "clt")):
        name, solve = (
            ("panels", partial(peers.panels_clamped, quantity))
            if model == "tosdt"
            else ("composipy", peers.composipy_clamped)
        )
        theirs, terms = fewest_terms(solve, converged(quantity, model), 6), our_terms(quantity, model)
        variants = [partial(solve, theirs)] + (
            [partial(solve, theirs, sparse=False)] if name == "panels" else []
        )
        rival, response = Work(at_its_best(variants)), ritz(quantity, terms, model)
        for gradient, target in ((False, 10), (True, 5)):
            work = swept(response, gradient, quasi_isotropic)
            one = partial(
                jax.jit(jax.value_and_grad(response) if gradient else response), ours.QUASI_ISOTROPIC
            )
            one()
            peer, single, steady = side_by_side(
                rival, Work(lambda one=one: jax.block_until_ready(one())), work
            )
            ratio, goal = against(peer / steady, target)
            yield (
                f"`{model}` {quantity}" + (" and gradient" if gradient else ""),
                *(f"`{name}`", f"{theirs}, {terms}", micros(peer), f"{work.compilation:.1f}"),
                *(micros(single), micros(steady), ratio, goal if name == "panels" else ""),
            )


def gradients() -> Iterator[Row]:
    yield "Response", "Value (µs)", "With gradient (µs)", "Ratio", "Target"
    cases: list[tuple] = [
        ("Ite-WF deflection", ours.deflection),
        ("Ite-WF shear stress", ours.shear_stress),
        ("Ite-WF strength ratio", ours.strength_ratio),
        ("Ite-WF frequency", ours.frequency),
        ("Ite-WF buckling, Navier search", ours.navier_buckling),
        ("Exact 3D deflection", ours.exact_deflection),
        *(
            (f"Ritz {name}", ritz(name, our_terms(name)), quasi_isotropic)
            for name in ("frequency", "buckling")
        ),
        ("Ritz deflection", ritz("deflection", 8), quasi_isotropic),
    ]
    for name, response, *designs in cases:
        value, both = side_by_side(*(swept(response, gradient, *designs) for gradient in (False, True)))
        yield name, micros(value), micros(both), *against(both / value, 3, at_most=True)


def plies() -> Iterator[Row]:
    yield "160 plies over 16", "Time", "Target", "Memory", "Target", "Compilation", "Target"
    for name, response, gradient in (
        ("Ite-WF deflection", ours.deflection, False),
        ("Ite-WF frequency and gradient", ours.frequency, True),
        ("Exact 3D deflection", ours.exact_deflection, False),
    ):
        few, many = (
            swept(response, gradient),
            swept(response, gradient, partial(ours.random_designs, plies=160)),
        )
        ratios = (
            (np.divide(*side_by_side(many, few)), 12),
            (many.memory / few.memory, 12),
            (many.compilation / few.compilation, 2),
        )
        yield name, *(cell for ratio, target in ratios for cell in against(ratio, target, at_most=True))


def start() -> Iterator[Row]:
    yield "In a new process", "Seconds", "Target"
    program = (
        "import jax, measure, workloads as w; f = jax.value_and_grad(w.frequency);"
        "print(measure.seconds(lambda: {}))"
    )
    for name, call in (
        ("`jax.jit`", "jax.jit(f)(w.QUASI_ISOTROPIC)"),
        ("`jp.sweep`", "w.jp.sweep(f, w.random_designs(1))"),
    ):
        median = float(np.median([measure.fresh_process(program.format(call)) for _ in range(3)]))
        yield f"First Ite-WF frequency and gradient, by {name}", *against(median, 5, at_most=True)
    command = [
        sys.executable,
        "-m",
        "jaxplate",
        "analyze",
        str(Path(__file__).parents[2] / "examples" / "panel.toml"),
    ]
    with tempfile.TemporaryDirectory() as folder:
        run = partial(
            subprocess.run,
            command,
            env={**os.environ, "XDG_CACHE_HOME": folder},
            capture_output=True,
            check=True,
        )
        for name in ("with an empty cache", "again"):
            yield f"`jaxplate analyze examples/panel.toml`, {name}", f"{measure.seconds(run):.1f}", ""


TABLES = {
    "navier": navier,
    "ritz": ritz_against_peers,
    "gradients": gradients,
    "plies": plies,
    "start": start,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", help="which to measure (default: all)")
    names = parser.parse_args().tables or list(TABLES)
    if unknown := set(names) - set(TABLES):
        parser.error(f"unknown tables: {', '.join(unknown)}")
    packages = ", ".join(f"{name} {version(name)}" for name in ("jax", "composites", "panels", "composipy"))
    print(
        f"{jax.devices()[0].device_kind}, {os.cpu_count()} cores, Python {platform.python_version()}",
        packages,
        sep=", ",
    )
    for name in names:
        print()
        for index, row in enumerate(TABLES[name]()):
            print(
                "| " + " | ".join(row) + " |" + ("\n" + "|---" * len(row) + "|" if index == 0 else ""),
                flush=True,
            )


if __name__ == "__main__":
    main()
