"""First failure: by how much the loads can grow before a plate fails in any way."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._analysis.allowed import Allowed, Criteria, allowed_on
from jaxplate._analysis.alternating import alternating_state
from jaxplate._analysis.arguments import require_laminate
from jaxplate._analysis.bending import Bending, carried_further, solve_bending, solved_again
from jaxplate._analysis.efforts import FailureMode
from jaxplate._analysis.failure import Failure, at_most, first_failure
from jaxplate._analysis.forced import forced_of
from jaxplate._analysis.grid import StressState
from jaxplate._analysis.large_strength import large_failure
from jaxplate._analysis.load_case import LoadCase
from jaxplate._analysis.loaded_plate import LoadedPlate
from jaxplate._analysis.result import Result
from jaxplate._analysis.sampling import DEFAULT_POINTS
from jaxplate._analysis.second_order import (
    NEAREST_TO_BUCKLING,
    failing_factor,
    first_trial,
    is_far_from_buckling,
)
from jaxplate._analysis.stability import (
    STABLE,
    heat_factor,
    plate_factor,
    short_wave_factor,
    unless_buckled,
    with_bearable_heat,
)
from jaxplate._analysis.state import bending_of, bent_state, flat_state, in_plane_solution
from jaxplate._core import allowables
from jaxplate._core.allowables import DEFAULT_CRITERIA
from jaxplate._core.checks import is_traced, require_single
from jaxplate._core.derivatives import first_order_only
from jaxplate._core.environment import Environment
from jaxplate._core.laminate import Laminate, soft_plies
from jaxplate._core.loads import EdgeLoad
from jaxplate._core.names import NO_LOAD
from jaxplate._core.plain import Real, require_type, whole_number
from jaxplate._core.plate import Plate
from jaxplate._core.pytree import as_float64
from jaxplate._errors import InputError
from jaxplate._section.plies import PlyData, stack_of
from jaxplate._section.wrinkling import faces_of

# Of the last step towards the failing factor. The error that it leaves is about its square.
_SECOND_ORDER_TOLERANCE = 1e-6
_LARGE_DEFLECTION_TOLERANCE = 1e-4
_FIRST_ORDER_SHARE = 1e-5  # of a load: small enough not to change its own bending, and far above rounding


def strength(
    laminate: Laminate,
    bent: Bending | None = None,
    edge_load: EdgeLoad | None = None,
    *,
    criteria: str | Sequence[str] = DEFAULT_CRITERIA,
    points: int = DEFAULT_POINTS,
    wrinkling_knockdown: Real = 1.0,
    plate: Plate | None = None,
    edge_distance: Real = None,
    environment: Environment | None = None,
) -> Failure:
    """Judge the stresses of `bent`, of `edge_load`, or of both.

    If `bent` has a prestress, that is the edge load, and the ratio includes how it changes the bending as
    all loads grow. Otherwise the stresses are added, and an unsymmetric laminate is free to curl,
    unless `plate` is clamped all round.

    The stresses from the environment of `bent`, or else from `environment`, stay as they are while the loads
    grow. With no load, the ratio is the factor on the environment. A large deflection is followed as far as
    the first failure.

    Each of `criteria` judges the layers that it applies to. Stresses are sampled at five heights in each
    ply, on a grid of `points` by `points`, with more lines near the edges and round each local load.

    At the free edges of `bent`'s plate, or else of `plate`, the `delamination` criterion also judges the
    interlaminar stresses, averaged over `edge_distance`: by default the thickness of the thinnest ply.
    """
    require_laminate(laminate)
    if isinstance(bent, EdgeLoad) and edge_load is None:
        bent, edge_load = None, bent
    if bent is None and edge_load is None and environment is None:
        raise InputError("strength needs the result of bend, an edge_load, or both; or an environment.")
    if bent is not None and environment is not None:
        raise InputError("Give the environment to bend, and strength will take it from the result.")
    if edge_load is not None:
        require_type("edge_load", edge_load, EdgeLoad)
        require_single("edge_load", edge_load)
    if plate is not None:
        require_type("plate", plate, Plate)
    points = whole_number("points", points, 2, 201)
    judged_by = Criteria.of(criteria, wrinkling_knockdown, edge_distance)
    if bent is None:
        loaded = LoadedPlate(laminate, plate, LoadCase(edge_load=edge_load, environment=environment))
    else:
        bent = _with_edge_load(laminate, bent, edge_load)
        loaded = LoadedPlate(laminate, bent.plate, bent._case, bent._setup.model, bent.solver)
    is_large = loaded.case.large_deflection
    tolerance = _LARGE_DEFLECTION_TOLERANCE if is_large else _SECOND_ORDER_TOLERANCE
    solved = None if bent is None else (bent, 1.0)
    if bent is None and loaded.varies and not loaded.is_flat:
        solved = bending_of(loaded)
    failure = _failure(loaded, solved, judged_by, points, tolerance, True)
    if bent is not None and "core-shear" in judged_by.names:
        layers = [material._layer_data for stack in loaded.laminates for material in stack._distinct]
        for gap in allowables.gaps(["core-shear"], layers):
            warnings.warn(
                f"The shear of a core is not judged: it needs Strength({gap.keys[0]}=...).", stacklevel=2
            )
    return failure


def _with_edge_load(laminate: Laminate, bent: Bending, edge_load: EdgeLoad | None) -> Bending:
    require_type("bent", bent, Bending)
    message = "bent is the result for another laminate than the one given."
    _require_same(stack_of(laminate), bent._setup.stack, message)
    case = bent._case
    if edge_load is None:
        return bent
    if case.edge_load is not None:
        message = "edge_load is not the prestress of bent: leave it out."
        _require_same(as_float64(edge_load), case.edge_load, message)
        return bent
    if case.large_deflection or case.environment is not None or edge_load._varies or bent.plate._varies:
        raise InputError(
            "Under heat or large deflection, or if it or the plate varies, give the "
            "edge_load to bend as its prestress."
        )
    return replace(bent, _case=as_float64(case.with_added_forces(edge_load)))


def _require_same(first: PlyData | EdgeLoad, second: PlyData | EdgeLoad, message: str) -> None:
    (ones, structure), (others, other_structure) = jax.tree.flatten(first), jax.tree.flatten(second)
    if len({structure, other_structure}) > 1 or any(
        np.shape(a) != np.shape(b) or not (is_traced(a, b) or np.array_equal(a, b))
        for a, b in zip(ones, others, strict=True)
    ):
        raise InputError(message)


def failure_of(
    loaded: LoadedPlate, criteria: Criteria, points: int, tolerance: float, stability: bool
) -> tuple[Failure, Result | None]:
    """Return the first failure under the load case, and the plate's solution unless it stays flat.

    A plate that bends fails at its buckling factor at the latest, unless `stability` is false.
    """

    def solve() -> tuple[Failure, Result | None]:
        if loaded.case.excitation is not None:
            stack, allowed = as_float64(stack_of(loaded.laminate)), allowed_under(loaded, criteria, True)
            failure = first_failure(stack, applied_state(loaded, points, criteria.is_nominal), allowed)
            return failure, forced_of(loaded).response
        solved = None if loaded.is_flat else bending_of(loaded)
        failure = _failure(loaded, solved, criteria, points, tolerance, stability)
        return failure, solved[0] if solved else in_plane_solution(loaded)

    return loaded.once(("strength", loaded.case, criteria, points, stability), solve)


def applied_state(loaded: LoadedPlate, points: int, is_nominal: bool = False) -> StressState:
    """Return the stresses under the load case as given. They are NaN if it buckles a plate that bends."""

    def solve() -> StressState:
        if (excitation := loaded.case.excitation) is not None:
            return alternating_state(forced_of(loaded), excitation.sigma, points, is_nominal)
        if loaded.is_flat:
            return flat_state(loaded, is_nominal, points)
        return bent_state(bending_of(loaded)[0], points, is_nominal)

    return loaded.once(("stresses", loaded.case, points, is_nominal), solve)


def nominal_ratio(loaded: LoadedPlate, criteria: Criteria, points: int) -> Array:
    """Return the strength ratio if a sandwich's nominal stresses grew in proportion to its load."""
    state, allowed = applied_state(loaded, points, is_nominal=True), allowed_under(loaded, criteria, True)
    return lax.stop_gradient(first_failure(as_float64(stack_of(loaded.laminate)), state, allowed).ratio)


def state_at(loaded: LoadedPlate, factor: float, points: int, is_nominal: bool) -> StressState:
    """Return the stresses under `factor` times the load case. Beyond buckling they grow in proportion."""
    case, reached = loaded.case, 1.0
    is_linear = loaded.is_flat or case.excitation is not None
    if is_linear or not (case.large_deflection or _is_second_order(loaded)):
        state = applied_state(loaded, points, is_nominal)
    else:
        bent, reached = _bent_at(loaded, factor)
        state = bent_state(bent, points, is_nominal)

    def scaled(own: StressState) -> StressState:
        growing, pressure = (factor / reached * np.asarray(each) for each in (own.growing, own.grid.pressure))
        return own._replace(growing=growing, grid=own.grid._replace(pressure=pressure))

    return state.changed(scaled)


def _bent_at(loaded: LoadedPlate, factor: float) -> tuple[Bending, float]:
    """Return the plate at `factor`, or as near to that as it stays stable, and the factor that it has."""
    bent = bending_of(loaded)[0]
    if (path := bent._path) is not None:
        further = carried_further(bent, path.reached if factor >= path.reached.level else path.start, factor)
        assert further._path is not None
        return further, max(float(further._path.reached.level), NO_LOAD)
    further = bent if factor == 1 else solved_again(bent, np.float64(factor))
    if further.converged:
        return further, factor
    ceiling = NEAREST_TO_BUCKLING * float(plate_factor(loaded))
    return solved_again(bent, np.float64(ceiling)), ceiling


def _is_second_order(loaded: LoadedPlate) -> bool:
    return loaded.case.edge_load is not None or (loaded.is_restrained and not loaded.case.is_mechanical)


def wrinkling_as_it_bends(loaded: LoadedPlate, knockdown: Real, points: int) -> Real:
    """Return the factor at which a face wrinkles anywhere, under the first-order bending of the load case.

    An edge load or heat bends an unsymmetric sandwich, and so moves force from one face to the other.
    """
    has_faces = any(len(faces_of(soft_plies(stack)).plies) > 1 for stack in loaded.laminates)
    if not has_faces or (loaded.is_flat and not loaded.varies):
        return STABLE
    allowed = allowed_under(loaded, Criteria(("wrinkling",), knockdown, is_complete=False), is_bent=False)
    if loaded.varies:
        return first_failure(loaded.setup.stack, flat_state(loaded, points=points), allowed).ratio

    def solve() -> Array:
        case = with_bearable_heat(loaded) if loaded.case.is_mechanical else loaded.case
        bent = solve_bending(loaded.laminate, loaded.setup, case.scaled(_FIRST_ORDER_SHARE))
        ratio = _as_it_is(bent, allowed, points).ratio
        # A plate that heat has wrinkled has the same ratio at every factor.
        factor = jnp.where(ratio > NO_LOAD, _FIRST_ORDER_SHARE * ratio, ratio)
        return jnp.where(loaded.stays_flat, STABLE, factor)

    return loaded.once(("wrinkling as it bends", loaded.case, knockdown, points), solve)


def allowed_under(loaded: LoadedPlate, criteria: Criteria, is_bent: bool) -> Allowed:
    has_shear = is_bent or loaded.case.has_shear_force
    return loaded.memo.once(
        ("allowed", criteria, has_shear),
        lambda: allowed_on(loaded.laminate, loaded.plate, criteria, has_shear),
    )


def _failure(
    loaded: LoadedPlate,
    solved: tuple[Bending, Real] | None,
    criteria: Criteria,
    points: int,
    tolerance: float,
    stability: bool,
) -> Failure:
    """Go through every way to fail. `solved` is the bent plate, with the share of the loads that it has."""
    case, allowed = loaded.case, allowed_under(loaded, criteria, solved is not None)
    if solved is None:
        failure = first_failure(
            as_float64(stack_of(loaded.laminate)), flat_state(loaded, allowed.is_nominal, points), allowed
        )
    elif case.large_deflection:
        failure = _under_large_deflection(loaded, solved[0], allowed, points, tolerance)
    elif _is_second_order(loaded):
        ends_at_buckling = stability & ~(np.True_ & loaded.stays_flat)
        failure = _to_second_order(loaded, *solved, allowed, points, tolerance, ends_at_buckling)
    else:
        failure = _as_it_is(solved[0], allowed, points)
    if solved is not None and case.has_fixed_environment and not case.large_deflection:
        failure = _no_later_than(failure, unless_buckled(STABLE, heat_factor(loaded)), FailureMode.BUCKLING)
    if "wrinkling" in criteria.names or (solved is not None and stability and loaded.may_buckle):
        factor = short_wave_factor(loaded, criteria.wrinkling_knockdown)
        failure = _no_later_than(failure, factor, FailureMode.FACE_WRINKLING)
    return first_order_only(failure, "LaRC03") if "larc03" in criteria.names else failure


def _no_later_than(failure: Failure, factor: Real, mode: FailureMode) -> Failure:
    return failure if factor is STABLE else at_most(failure, factor, np.int32(mode))


def _as_it_is(bent: Bending, allowed: Allowed, points: int) -> Failure:
    """Return the failure if the stresses of `bent` grew in proportion to its loads."""
    return first_failure(bent._setup.stack, bent_state(bent, points, allowed.is_nominal), allowed)


def _under_large_deflection(
    loaded: LoadedPlate, bent: Bending, allowed: Allowed, points: int, tolerance: float
) -> Failure:
    def judge(reached: Bending) -> Failure:
        return _as_it_is(reached, allowed, points)

    if bent._path is None:
        return judge(bent)
    # Only derivatives need the linear factor.
    critical, key = plate_factor(loaded) if loaded.is_transformed else STABLE, ("last ratio", loaded.case)
    failure = large_failure(judge, bent, critical, tolerance, loaded.memo.get(key))
    loaded.memo.put(key, failure.ratio)
    return failure


def _to_second_order(
    loaded: LoadedPlate,
    bent: Bending,
    share: Real,
    allowed: Allowed,
    points: int,
    tolerance: float,
    ends_at_buckling: Real,
) -> Failure:
    case, key = loaded.case, ("last trial", loaded.case)
    earlier = loaded.memo.get(key)
    # Far below buckling the critical factor only guides the search, so that of fewer terms will do.
    is_far = earlier is not None and not loaded.is_transformed and is_far_from_buckling(earlier)
    critical = earlier.ceiling / NEAREST_TO_BUCKLING if is_far else plate_factor(loaded)

    def judge(given: tuple[Bending, Allowed, Real], factor: Array) -> Failure:
        bent, allowed, share = given
        failure = _as_it_is(solved_again(bent, factor / share), allowed, points)
        if not case.has_fixed_environment:
            return failure
        # A plate that has failed before it is loaded has the same ratio at every factor.
        scale = jnp.where(failure.ratio <= NO_LOAD, factor, 1.0)
        return replace(failure, ratio=failure.ratio / scale, _efforts=failure._efforts * scale)

    start, given = first_trial(critical, earlier), (bent, allowed, share)
    failure, trial = failing_factor(judge, given, critical, ends_at_buckling, start, tolerance)
    loaded.memo.put(key, trial)
    if is_far and not is_far_from_buckling(trial):
        return _to_second_order(loaded, bent, share, allowed, points, tolerance, ends_at_buckling)
    return failure
