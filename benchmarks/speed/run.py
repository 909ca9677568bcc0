"""jaxplate beside its peers, in one run. Prints the tables of docs/performance.md.

    pip install ".[peers]"
    python benchmarks/speed/run.py [navier] [defaults] [terms] [peers] [gradients] [plies] [commands]

It uses JAX's default back end, so with a GPU build of JAX it measures the GPU. Run nothing beside it.
"""

import argparse
import gc
import os
import platform
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib.metadata import version
from importlib.util import find_spec

import commands
import jax
import measure
import numpy as np
import peers
import workloads as ours
from measure import Work, side_by_side

import jaxplate as jp
from jaxplate._batch.workers import single_threaded_blas

ACCURACY = 1e-3
SHELLS_ACROSS = 32
RADIUS = 0.5  # of the curved panel, which is perfect, as that of `panels` is
Row = tuple[str, ...]

ritz = cache(ours.ritz)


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


def one_laminate() -> Work:
    """The unit P: one call of `composites`."""
    stack = [own.tolist() for own in ours.QUASI_ISOTROPIC]
    return Work(at_its_best([lambda: peers.composites_laminate(*stack)]))


@cache
def one_call(response: ours.Response) -> Work:
    call, design = jax.jit(jax.value_and_grad(response)), tuple(own[0] for own in ours.random_designs(1))
    return Work(
        lambda: jax.block_until_ready(call(design)), compilation=measure.seconds(lambda: call(design))
    )


def defaults() -> Iterator[Row]:
    yield "Default settings, with the gradient", "Error", "Compilation (s)", "A design (ms)", "P", "Target"
    unit, designs = one_laminate(), list(zip(*ours.random_designs(3), strict=True))
    for edges, how, target in (("CCCC", "sweep", 20), ("SSSS", "sweep", 10), ("CCCC", "one jitted call", 40)):
        for quantity in ("frequency", "buckling"):
            response = ritz(quantity, edges)
            error = max(abs(float(response(own) / ritz(quantity, edges, 20)(own)) - 1) for own in designs)
            assert error < ACCURACY
            work = swept(response, True) if how == "sweep" else one_call(response)
            own, peer = side_by_side(work, unit)
            times = f"{work.compilation:.1f}", f"{own * 1e3:.2f}"
            yield (
                f"{edges} {quantity}, {how}",
                f"{error:.0e}",
                *times,
                *against(own / peer, target, at_most=True),
            )


def terms() -> Iterator[Row]:
    yield "Twice the default terms, CCCC", "Times as long", "Target"
    for quantity, twice, target in (("frequency", 16, 6), ("buckling", 24, 8)):
        more, default = side_by_side(*(swept(ritz(quantity, "CCCC", n), True) for n in (twice, None)))
        yield quantity, *against(more / default, target, at_most=True)


def fewest(value: Callable[[int], float], reference: float, counts: range) -> int:
    """Also the check that the answers agree: it fails if no count reaches the reference."""
    return next(count for count in counts if abs(value(count) / reference - 1) <= ACCURACY)


def at_its_best(variants: list[Callable[[], object]]) -> Callable[[], object]:
    """The fastest of a peer's solvers, with BLAS on one thread or on all."""
    gc.freeze()  # the peers collect garbage at each call, and must not pay for JAX's many objects
    variants = variants + [single_threaded_blas()(variant) for variant in variants]
    return variants[np.argmin(side_by_side(*map(Work, variants)))]


def against_peers() -> Iterator[Row]:
    """Ours has its defaults and the gradient. `panels` has the fewest terms that converge to ACCURACY."""
    yield "Work", "Peer", "Peer (ms)", "One call (ms)", "In a sweep (ms)", "Times faster"
    rivals = []
    for quantity, radius in (("frequency", None), ("buckling", None), ("buckling", RADIUS)):
        solve = partial(peers.panels_clamped, quantity, radius=radius)
        right = ritz(quantity, "CCCC", 20, "tosdt", radius)(ours.QUASI_ISOTROPIC)
        count = fewest(solve, float(right), range(6, 20))
        rival = at_its_best([partial(solve, count), partial(solve, count, sparse=False)])
        response = ritz(quantity, "CCCC", radius=radius)
        np.testing.assert_allclose(
            ritz(quantity, "CCCC", None, "tosdt", radius)(ours.QUASI_ISOTROPIC), right, rtol=ACCURACY
        )
        work = quantity + ", curved" * bool(radius)
        rivals.append((work, response, f"`panels`, {count} terms, no gradient", rival))
    for work, response, name, rival in rivals:
        works = one_call(response), swept(response, True)
        gc.freeze()  # compiling has made more objects
        times = side_by_side(Work(rival), *works)
        yield work, name, *(f"{own * 1e3:.3g}" for own in times), f"{times[0] / times[-1]:.0f}"
    if find_spec("torchfem"):
        yield against_torch_fem()


def against_torch_fem() -> Row:
    """One call takes seconds, on a mesh that is coarser than ACCURACY asks."""
    response, found = ritz("frequency", "CCCC"), []
    peers.torch_fem_clamped(4)
    peer = measure.seconds(lambda: found.extend(peers.torch_fem_clamped(SHELLS_ACROSS)))
    times = peer, *side_by_side(one_call(response), swept(response, True))
    (hertz, (slopes, _)), (their_hertz, their_slopes) = (
        jax.value_and_grad(response)(ours.QUASI_ISOTROPIC),
        found,
    )
    np.testing.assert_allclose(their_slopes, slopes, atol=0.01 * np.abs(slopes).max())
    name = f"`torch-fem`, {SHELLS_ACROSS * 3 // 2} × {SHELLS_ACROSS} shells, {their_hertz / hertz - 1:+.1%}"
    return "frequency", name, *(f"{own * 1e3:.4g}" for own in times), f"{peer / times[-1]:.0f}"


def gradients() -> Iterator[Row]:
    yield "Response", "Value (µs)", "With gradient (µs)", "Ratio", "Target"
    cases: list[tuple] = [
        ("Ite-WF deflection", ours.deflection),
        ("Ite-WF shear stress", ours.shear_stress),
        ("Ite-WF strength ratio", ours.strength_ratio),
        ("Ite-WF frequency", ours.frequency),
        ("Ite-WF buckling, Navier search", ours.navier_buckling),
        ("Exact 3D deflection", ours.exact_deflection),
        *((f"Ritz {name}, CCCC", ritz(name, "CCCC")) for name in ("frequency", "buckling", "deflection")),
    ]
    for name, response in cases:
        value, both = side_by_side(*(swept(response, gradient) for gradient in (False, True)))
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


def first_answers() -> Iterator[Row]:
    yield "In a new process", "Seconds", "I", "Target"
    for name, seconds, unit, target in commands.timings():
        ratio, goal = against(seconds / unit, target or np.inf, at_most=True)
        yield name, f"{seconds:.1f}", ratio, goal if target else ""


TABLES = {
    "navier": navier,
    "defaults": defaults,
    "terms": terms,
    "peers": against_peers,
    "gradients": gradients,
    "plies": plies,
    "commands": first_answers,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", help="which to measure (default: all)")
    names = parser.parse_args().tables or list(TABLES)
    if unknown := set(names) - set(TABLES):
        parser.error(f"unknown tables: {', '.join(unknown)}")
    packages = ", ".join(f"{name} {version(name)}" for name in ("jax", "composites", "panels"))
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
