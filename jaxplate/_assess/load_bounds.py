"""Estimates and safe bounds for many load cases of forces and moments per length, from one stiffness."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.allowed import Allowed
from jaxplate._analysis.bending import Bending, solve_bending
from jaxplate._analysis.calculator.resultants import Resultants
from jaxplate._analysis.failure import first_failure
from jaxplate._analysis.fibre_strain import unit_allowables
from jaxplate._analysis.flat_stress import EVERY_HEIGHT, extremes_of, mechanical_stress
from jaxplate._analysis.grid import Grid, StressState
from jaxplate._analysis.load_case import LoadCase
from jaxplate._analysis.loaded_plate import LoadedPlate
from jaxplate._analysis.nominal import nominal_stresses
from jaxplate._analysis.sampling import sample_stresses
from jaxplate._analysis.second_order import NEAREST_TO_BUCKLING, amplified_effort
from jaxplate._analysis.stability import MOST_TENSION, has_short_waves, short_wave_factor, with_less_tension
from jaxplate._analysis.state import bent_state, flat_state
from jaxplate._assess.analyses import Analyses
from jaxplate._assess.method import Method
from jaxplate._assess.resolution import ladder
from jaxplate._assess.responses import BucklingFactor
from jaxplate._core.loads import EdgeLoad
from jaxplate._core.memo import Memo
from jaxplate._core.names import FLAT
from jaxplate._core.plain import Real
from jaxplate._core.pytree import as_float64
from jaxplate._section.models import as_model
from jaxplate._section.plies import PlyData, stack_of
from jaxplate._solvers.options import Ritz
from jaxplate._solvers.ritz.many_loads import inverse_factors, unit_softenings
from jaxplate._solvers.ritz.problem import prepare

_BATCH = 128  # rows to a call, whatever their number, so that all tables share their programs
ALLOWANCE = 0.05  # for the terms and the model, which a full assessment may improve on
# A corner's singularity leaves three times the last change as the terms grow.
_CHANGES_TO_COME = 4.0
# One round of the search for short waves may miss their peak by this much. Three rounds find it.
_ALLOWANCE_FOR_ONE_ROUND = 0.25
# Near buckling, the mode of a plate with a uniform curvature has 16 / pi^2 = 1.62 times that curvature.
_GROWTH = 1.62
_MOST_GROWTH = 2.5
_PROBES = 48  # mixes of Nx, Ny and Nxy, whose bending shows where stresses peak
_ALLOWANCE_FOR_FEW_POINTS = 0.15  # of the stresses of bending
_DEFLECTION_POINTS = np.linspace(0.0, 1.0, 17)
_TINY_LOAD = 1e-20  # whose bending is of the first order in any units


class Bounded(NamedTuple):
    """Each has one value for each row. The true one is no less favourable than `safe`."""

    estimate: np.ndarray
    safe: np.ndarray


def row_of(case: LoadCase) -> np.ndarray:
    """Return Nx, Ny, Nxy and then the moments and shear forces, in the order of `Resultants`."""
    forces = case.with_added_forces(case.edge_load or EdgeLoad()).resultants
    return np.array(jax.tree.leaves(forces), float)


def _case_of(row: Real, like: LoadCase) -> LoadCase:
    """Return the load case of a row, with moments and shear forces if `like` has them."""
    others = None if like.resultants is None else Resultants(0.0, 0.0, 0.0, *row[3:])
    return LoadCase(edge_load=EdgeLoad(*row[:3]), resultants=others)


def _in_batches(function: Callable[..., Real], rows: np.ndarray) -> np.ndarray:
    filled = np.resize(rows, (-(-len(rows) // _BATCH), _BATCH, rows.shape[1]))
    return np.concatenate([np.asarray(function(batch)) for batch in filled])[: len(rows)]


def _on_shared_terms(analyses: Analyses, case: LoadCase) -> LoadedPlate:
    """Return the plate under a plate model, with the terms for compression either way and for shear."""
    terms = []
    for load in (EdgeLoad(Nx=-1.0), EdgeLoad(Ny=-1.0), EdgeLoad(Nxy=1.0)):
        rungs, always = ladder(BucklingFactor(load), analyses.laminate, analyses.plate, Method(None, None))
        terms.append(rungs[always - 1].terms)
    model = analyses.method.plate_model
    model = "ite-wf" if as_model(model)._is_3d else model
    return replace(analyses.under(case), model=model, solver=Ritz._of(*np.max(terms, axis=0)))  # type: ignore[arg-type]


def plate_buckling(analyses: Analyses, rows: np.ndarray) -> Bounded:
    """Bound the factor at which the plate as a whole buckles."""
    if not analyses.under(LoadCase()).is_supported:
        return Bounded(*np.full((2, len(rows)), np.inf))
    # The responses of one table share their rows.
    known: dict[bytes, np.ndarray] = analyses.memo.once(("screened buckling", analyses.method), dict)
    forces = np.ascontiguousarray(rows[:, :3])
    if len(new := forces[[row.tobytes() not in known for row in forces]]):
        known.update(
            zip(map(np.ndarray.tobytes, new), np.transpose(_plate_buckling(analyses, new)), strict=True)
        )
    return Bounded(*np.transpose([known[row.tobytes()] for row in forces]))


def _plate_buckling(analyses: Analyses, forces: np.ndarray) -> Bounded:
    loaded = _on_shared_terms(analyses, LoadCase())
    assert isinstance(loaded.solver, Ritz)

    def efforts(solver: Ritz, most_tension: float, forces: np.ndarray) -> np.ndarray:
        softenings = loaded.once(
            ("unit softenings", solver),
            lambda: unit_softenings(prepare(loaded.setup._replace(solver=solver))[1]),
        )

        def of_a_batch(batch: np.ndarray) -> Array:
            felt = with_less_tension(EdgeLoad(*batch.T), np.float64(most_tension))
            return inverse_factors(softenings, np.transpose(jax.tree.leaves(felt)))

        return np.maximum(_in_batches(of_a_batch, forces), 0.0)

    fine, coarse = (
        efforts(solver, MOST_TENSION, forces) for solver in (loaded.solver, loaded.solver._coarser())
    )
    safe = fine + _CHANGES_TO_COME * np.abs(fine - coarse)
    # Tension makes waves that are too short for the terms. With no more of it than pure shear has, they are
    # resolved, and the factor is lower than the true one.
    mean, radius = (
        (forces[:, 0] + forces[:, 1]) / 2,
        np.hypot((forces[:, 0] - forces[:, 1]) / 2, forces[:, 2]),
    )
    is_unresolved = (mean > 0) & (radius > mean) & ~(coarse > (1 - ALLOWANCE) * fine)
    if is_unresolved.any():
        safe[is_unresolved] = efforts(loaded.solver, 1.0, forces[is_unresolved])
    with np.errstate(divide="ignore"):
        return Bounded(1 / fine, 1 / safe / (1 + ALLOWANCE))


def short_waves(analyses: Analyses, like: LoadCase, rows: np.ndarray, knockdown: Real) -> Bounded:
    """Bound the factor at which a sandwich wrinkles or crimps."""
    if analyses.given_plate is None or not has_short_waves(analyses.laminate):
        return Bounded(*np.full((2, len(rows)), np.inf))

    def factors(rounds: int, rows: np.ndarray) -> np.ndarray:
        def of_one(row: Array) -> Real:
            return short_wave_factor(
                replace(analyses.under(_case_of(row, like)), memo=Memo()), knockdown, rounds
            )

        return _in_batches(jax.vmap(of_one), rows)

    estimate, allowance = factors(1, rows), np.full(len(rows), _ALLOWANCE_FOR_ONE_ROUND)
    worst = np.argsort(estimate)[:_BATCH]
    estimate[worst], allowance[worst] = factors(3, rows[worst]), ALLOWANCE
    return Bounded(estimate, estimate / (1 + allowance))


def strength(analyses: Analyses, like: LoadCase, rows: np.ndarray, allowed: Allowed) -> Bounded:
    """Bound the factor at which the stresses fail a layer, to second order."""
    loaded, stack = analyses.under(like), as_float64(stack_of(analyses.laminate))
    if loaded.is_flat:

        def ratio(row: Array) -> Array:
            return first_failure(
                stack, flat_state(loaded.under(_case_of(row, like)), allowed.is_nominal), allowed
            ).ratio

        return Bounded(exact := _in_batches(jax.vmap(ratio), rows), exact)

    def as_judged(stress: Array) -> Array:
        return nominal_stresses(stack, stress, allowed.is_soft) if allowed.is_nominal else stress

    bent, points = _unit_bending(analyses), analyses.method.points
    unit_stresses = (
        np.stack([as_judged(sample_stresses(each, points, allowed.is_nominal)[0]) for each in bent])
        / _TINY_LOAD
    )
    state, unit_stresses = _at_the_peaks(bent_state(bent[0], points), unit_stresses, stack, allowed)

    def efforts(row: Array) -> Array:
        case, bending = _case_of(row, like), jnp.tensordot(row[:3], unit_stresses, 1)
        loads = case.edge_load, case.resultants, extremes_of(case)
        flat = jnp.broadcast_to(
            as_judged(mechanical_stress(stack, *loads, np.float64(0.0), EVERY_HEIGHT)), bending.shape
        )
        stresses = jnp.stack([flat + bending, flat, bending, -bending])
        return 1 / jax.vmap(lambda each: first_failure(stack, state._replace(growing=each), allowed).ratio)(
            stresses
        )

    first_order, flat, *of_bending = np.nan_to_num(_in_batches(jax.vmap(efforts), rows), nan=np.inf).T
    # Every criterion is convex, so the effort of a sum of stresses is at most the sum of their efforts.
    # Tension takes bending away, and so may bring back the stresses of the flat plate.
    bending, critical = np.max(of_bending, axis=0), plate_buckling(analyses, rows)
    unamplified = np.maximum(first_order, flat) + _ALLOWANCE_FOR_FEW_POINTS * bending

    def factor(effort: np.ndarray, growth: float, critical: np.ndarray) -> np.ndarray:
        found = 1 / np.asarray(amplified_effort(effort, growth * bending / critical, 1 / critical))  # type: ignore[arg-type]
        return np.minimum(found, NEAREST_TO_BUCKLING * critical)

    return Bounded(
        factor(first_order, _GROWTH, critical.estimate),
        factor(unamplified * (1 + ALLOWANCE), _MOST_GROWTH, critical.safe),
    )


def strain(analyses: Analyses, like: LoadCase, rows: np.ndarray, sense: str | None, limit: float) -> Bounded:
    """Bound the strain along the fibres, as far as it decides whether each row is within `limit`."""
    # The factor at which a row reaches its limit is below 1 just where the strain is above that.
    factors = strength(analyses, like, rows, unit_allowables(analyses.laminate, sense, limit))
    with np.errstate(divide="ignore"):
        return Bounded(limit / factors.estimate, limit / factors.safe)


def _at_the_peaks(
    state: StressState, unit_stresses: np.ndarray, stack: PlyData, allowed: Allowed
) -> tuple[StressState, np.ndarray]:
    """Keep only the lines of the grid on which some mix of forces has its peak, the edges and the middle."""
    mixes, grid = np.random.default_rng(0).standard_normal((_PROBES, 3)), jax.tree.map(np.asarray, state.grid)
    peaks = [
        first_failure(stack, state._replace(growing=jnp.tensordot(mix, unit_stresses, 1)), allowed)
        for mix in mixes
    ]

    def kept(line: np.ndarray, places: list[Array]) -> np.ndarray:
        wanted = np.array([*places, line.min(), line.max(), line.max() / 2])
        return np.unique(np.abs(line - wanted[:, None]).argmin(axis=1))

    i, j = kept(grid.x, [peak.x for peak in peaks]), kept(grid.y, [peak.y for peak in peaks])
    counts, pressure, is_inside = (values[np.ix_(i, j)] for values in grid[2:5])
    fewer = Grid(
        grid.x[i], grid.y[j], counts, pressure, is_inside, (grid.load_lines[0][i], grid.load_lines[1][j])
    )
    return state._replace(grid=fewer), unit_stresses[:, :, i][:, :, :, j]


def deflection(analyses: Analyses, like: LoadCase, rows: np.ndarray) -> Bounded:
    """Bound the largest deflection, which is infinite if the plate buckles."""
    peaks, floor = np.zeros(len(rows)), FLAT * float(analyses.laminate.thickness)
    if not analyses.under(like).is_flat:
        places = jnp.asarray(_DEFLECTION_POINTS)
        shapes = np.stack([each._surface.at(places, places).ravel() for each in _unit_bending(analyses)])
        peaks = np.abs(rows[:, :3] @ shapes).max(axis=1) / _TINY_LOAD

    def amplified(peaks: np.ndarray, growth: float, critical: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.where(critical > 1, peaks * (1 + growth / (critical - 1)) + floor, np.inf)

    critical = plate_buckling(analyses, rows)
    return Bounded(
        amplified(peaks, 1.0, critical.estimate),
        amplified(peaks * (1 + ALLOWANCE), _MOST_GROWTH, critical.safe),
    )


def _unit_bending(analyses: Analyses) -> list[Bending]:
    """Return the plate bent by a tiny Nx, Ny and Nxy."""
    loaded = _on_shared_terms(analyses, LoadCase())
    cases = [LoadCase(edge_load=EdgeLoad(*unit)) for unit in _TINY_LOAD * np.eye(3)]
    return loaded.once(
        "unit bending", lambda: [solve_bending(loaded.laminate, loaded.setup, case) for case in cases]
    )
