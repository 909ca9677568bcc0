"""A response's value and its error: from the terms, and from the plate model where that may not serve."""

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.bending import Bending
from jaxplate._analysis.efforts import FailureMode
from jaxplate._analysis.grid import CORNER
from jaxplate._analysis.sampling import clamped_edges
from jaxplate._analysis.stability import has_short_waves
from jaxplate._assess.analyses import Analyses
from jaxplate._assess.details import allowance_for_details
from jaxplate._assess.reading import Reading
from jaxplate._assess.resolution import has_local_load, is_graded, ladder
from jaxplate._core.checks import is_staging, is_traced
from jaxplate._core.convergence import remaining_error
from jaxplate._core.laminate import per_ply, soft_plies
from jaxplate._core.plain import Real
from jaxplate._core.staging.stage import repeatable, stage
from jaxplate._section.models import IteWF, as_model
from jaxplate._section.wrinkling import faces_of

if TYPE_CHECKING:
    from jaxplate._assess.quantity import Quantity

# Of a response's tolerance. The estimate is only an estimate, and limits must allow for what is left.
# The first two rungs of splines need none in hand: they lie far apart, and their whole difference counts.
_AIM = 0.5
# In shorter sides over h sqrt(E / G). Above it, a plate model is within a few tenths of a per cent.
_THICK_BELOW = 8.0
# Ite-WF's error at a clamp, times that slenderness: up to 5 % in frequency at 1, and twice that in a
# stiffness.
_CLAMP_ERROR = 0.1
# Of the faces, which the solution for short waves treats as plates.
_SHORT_WAVE_ERROR = 0.01
_PEAK_TOLERANCE = 0.03
_SHELL_ERROR = 0.3  # times the thickness over the radius
# Where a free edge meets a held one, stresses rise without bound, and models differ in what they read nearby.
_CORNER_ERROR = 0.03
# Under large deflection the twist peaks towards the corners. It converges there slowly and from below, and
# shell elements read a tenth more stress. The peak is flat, so its reach, in shorter sides, is long.
_TWIST_ERROR = 0.1
_TWIST_REACH = 0.25
_REMOTE_FACTOR = 100.0
_ELUSIVE = 0.2  # a change of a buckling factor between two rungs, which shows that its buckles are small


class Estimate(NamedTuple):
    """A reading with its relative errors."""

    reading: Reading
    analyses: Analyses  # that gave the reading
    truncation: Real = np.float64(0.0)
    model_error: Real = np.float64(0.0)
    is_compared: bool = True  # false if a check against the refined model was due, and had no answer


def estimate(quantity: "Quantity", analyses: Analyses, is_fixed: bool) -> Estimate:
    """Find a value and its error. The terms grow until they suffice, unless they are fixed beforehand."""
    analyses = analyses.in_condition(quantity.condition)
    key = "estimate", type(quantity), quantity._settings, analyses.method, is_fixed
    return analyses.memo.once(key, lambda: _with_local_errors(_estimate(quantity, analyses, is_fixed)))


def tolerance_of(quantity: "Quantity", found: Estimate) -> Real:
    """Return the relative error that is aimed at. Wrinkling at a peak of stress has that of a strength."""
    reading = found.reading
    if reading.short_waves is None or not found.analyses.under(quantity._load_case).has_solved_forces:
        return quantity._tolerance
    return jnp.where(reading.value == reading.short_waves, _PEAK_TOLERANCE, quantity._tolerance)


def is_remote(quantity: "Quantity", found: Estimate) -> Real:
    """Return whether this is a buckling factor that is not worth more terms.

    Under a tension or an inner pressure, a plate may have small buckles that are hard to find, and that come
    far too late. A compression is refined however slight it is, as it may be a unit load.
    """
    reading, case = found.reading, quantity._load_case
    if reading.short_waves is None or not found.analyses.under(case).has_solved_forces:
        return False
    is_late = reading.value > _REMOTE_FACTOR * (1 + found.truncation)
    if case.edge_load is not None:
        is_late &= ~(np.True_ & case.edge_load._compresses)
    return is_late if case.pressure is None else is_late & (found.truncation > _ELUSIVE)


def has_fixed_terms(analyses: Analyses, *others: object) -> bool:
    """Return whether a transformation hides the values by which terms would be added."""
    return is_staging() or is_traced(analyses.laminate, analyses.given_plate, analyses.method, others)


@repeatable()
def value_of(quantity: "Quantity", analyses: Analyses) -> Array:
    return jnp.asarray(
        estimate(quantity, analyses, has_fixed_terms(analyses, quantity._settings)).reading.value, float
    )


def _with_local_errors(found: Estimate) -> Estimate:
    """Allow for a strength ratio that a wrinkle decides, or a stress beside a singular corner."""
    failure, analyses = found.reading.failure, found.analyses
    if failure is not None and any(map(has_short_waves, analyses.laminates)):
        wrinkles = failure._mode == FailureMode.FACE_WRINKLING
        found = found._replace(truncation=jnp.maximum(found.truncation, wrinkles * _SHORT_WAVE_ERROR))
    if failure is None or not isinstance(bent := found.reading.solution, Bending):
        return found
    plate, is_large = analyses.plate, bent._case.large_deflection
    # On a plate with details, no fit stands for the corners that are left out.
    is_any_corner = is_large or bool(plate._details)
    if not (is_any_corner or "F" in plate.edges):
        return found
    distances = jnp.stack([failure.x, failure.y, plate.a - failure.x, plate.b - failure.y])
    reach, allowance = (_TWIST_REACH, _TWIST_ERROR) if is_large else (CORNER, _CORNER_ERROR)
    is_near = distances <= 1.01 * reach * jnp.minimum(plate.a, plate.b)
    near_free_edges = (is_near & np.array([edge == "F" for edge in plate.edges])).sum()
    is_at_a_corner = (is_near.sum() == 2) & (is_any_corner | (near_free_edges == 1))
    return found._replace(model_error=jnp.maximum(found.model_error, is_at_a_corner * allowance))


def _estimate(quantity: "Quantity", analyses: Analyses, is_fixed: bool) -> Estimate:
    if not quantity._needs_a_plate(analyses):
        return Estimate(quantity._read(analyses), analyses)
    if analyses.has_details:  # which the refined model does not take
        found = _climbed(quantity, analyses, is_fixed)
        of_details = allowance_for_details(analyses, found.reading.failure)
        return found._replace(model_error=_allowance(quantity, found) + jax.lax.stop_gradient(of_details))
    method = analyses.method
    model, may_move = as_model(method.plate_model), method.model is None and method.solver is None
    refined = analyses.by(method._replace(model="refined", solver=None, modes=1))
    if may_move and _needs_refined(quantity, analyses, is_fixed):
        moved = _climbed(quantity, analyses.by(method._replace(model="refined")), is_fixed)
        if is_fixed or not np.isnan(moved.reading.value):
            return moved
    found = _climbed(quantity, analyses, is_fixed)
    if is_fixed:
        return found if model._is_3d else found._replace(model_error=_allowance(quantity, found))
    if not np.isfinite(found.reading.value) or not method.is_checked:
        return found
    if method.solver is not None and found.truncation > quantity._tolerance * _AIM:
        # A coarser solution says little about few terms. One with enough of them says all.
        enough = _climbed(
            quantity, analyses.by(method._replace(solver=method.default_solver, modes=1)), False
        )
        if enough.truncation < found.truncation:
            found = found._replace(truncation=_apart(found, enough) + enough.truncation)
    if model._is_3d or not _may_need_refined(quantity, analyses):
        return found
    rungs, always = ladder(quantity, analyses.laminate, analyses.plate, refined.method)
    check = Estimate(quantity._read(first := refined.by(rungs[always - 1])), first)
    if np.isnan(check.reading.value):
        return found._replace(is_compared=False)
    if _fails_on_an_edge(found) and check.reading.value > found.reading.value:
        return found  # 3D stresses have no bound there, so a more favourable reading proves nothing
    # Too few terms make a plate stiff, so a check that is a little stiffer is no reason to go on.
    is_stiffer = quantity._is_monotonic and (check.reading.value > found.reading.value) != quantity._is_upper
    if _apart(found, check) > quantity._tolerance * (2 if is_stiffer else 1):
        check = _climbed(
            quantity, refined.by(refined.method._replace(modes=method.modes if may_move else 1)), False
        )
        if may_move:
            return check
    # The difference holds the error of the terms as well.
    return found._replace(
        model_error=np.maximum(_apart(found, check) + check.truncation - found.truncation, 0.0)
    )


def _climbed(quantity: "Quantity", analyses: Analyses, is_fixed: bool) -> Estimate:
    """Read the response on each rung of its ladder, until the error of the terms is small enough."""
    rungs, always = ladder(quantity, analyses.laminate, analyses.plate, analyses.method)
    values, found, graded = [], None, is_graded(quantity, analyses.plate, analyses.method)
    has_solved_forces = analyses.under(quantity._load_case).has_solved_forces
    # Forces that change with the terms, and a knock-down between two factors, may move a value either way.
    is_shifting = has_solved_forces or (analyses.plate._is_curved and quantity._analysis != "vibration")
    if not (is_fixed or graded):
        rungs[: always - 1] = [rung.in_the_room_of(rungs[always - 1]) for rung in rungs[: always - 1]]
    for step, rung in enumerate(rungs[: always if is_fixed else None], start=1):
        on_rung = analyses.by(rung if step >= always or not is_fixed else rung._replace(modes=1))
        reading = quantity._read(on_rung)
        if found is not None and np.isnan(reading.value):
            break
        # Where the plate varies, the forces that wrinkle it depend on the terms too.
        is_all_solved = has_solved_forces and reading.short_waves is not None
        values.append(reading.value if reading.long_waves is None or is_all_solved else reading.long_waves)
        if step < always:
            continue
        is_monotonic = quantity._is_monotonic and not is_shifting
        shortening = 1.0 if analyses.method.solver is None else analyses.method.solver._shortening
        error = np.float64(0.0) if step == 1 else remaining_error(values[-3:], is_monotonic, shortening)
        if step > 1 and rung.terms == rungs[step - 2].terms and rung.model is rungs[step - 2].model:
            error = np.float64(np.inf)  # the fewest terms have nothing to be compared with
        if is_all_solved:
            error = jnp.maximum(error, 0.999 * _SHORT_WAVE_ERROR * (reading.value == reading.short_waves))
        elif reading.short_waves is not None:
            error = _error_of_the_lesser(reading.long_waves, error, reading.short_waves)
        found = Estimate(reading, on_rung, error)
        if is_fixed or is_remote(quantity, found):
            break
        # Each rung of a plate with details is dear, and its error is taken as at least the last change.
        is_enough = (graded and step == always) or (analyses.has_details and not is_monotonic)
        if not error > max(
            tolerance_of(quantity, found) * (1.0 if is_enough else _AIM),
            _SHORT_WAVE_ERROR * (reading.value == reading.short_waves),
        ):
            break
    assert found is not None
    return found


@stage
def _error_of_the_lesser(long_waves: Array, error: Array, short_waves: Array) -> Array:
    value = jnp.minimum(long_waves, short_waves)
    least = jnp.minimum(
        jnp.where(jnp.isinf(long_waves), jnp.inf, long_waves / (1 + error)),
        short_waves / (1 + 0.999 * _SHORT_WAVE_ERROR),
    )
    return jax.lax.stop_gradient(jnp.where(jnp.isinf(least), 0.0, value / least - 1))


def _apart(first: Estimate, second: Estimate) -> np.float64:
    """Return the relative error that, applied to either value, reaches the other."""
    low, high = sorted(np.float64(each.reading.value) for each in (first, second))
    with np.errstate(all="ignore"):
        return np.float64(0.0) if low == high else high / low - 1


def _fails_on_an_edge(found: Estimate) -> bool:
    """Whether it fails at a clamp, or in a ply on any other edge. The refined model is read beside those."""
    failure, plate = found.reading.failure, found.analyses.plate
    if failure is None:
        return False
    is_there = np.array([failure.x, failure.y, plate.a - failure.x, plate.b - failure.y]) <= 1e-9 * plate.a
    in_a_ply = not soft_plies(found.analyses.laminate)[int(failure.ply)]
    return bool(np.any(is_there & (in_a_ply | clamped_edges(found.analyses.laminate, plate))))


def _needs_refined(quantity: "Quantity", analyses: Analyses, is_fixed: bool) -> bool:
    """One set of warping functions cannot serve two soft layers, nor follow a load into a core."""
    is_soft = soft_plies(analyses.laminate)
    is_local = has_local_load(quantity, analyses.plate)
    return len(faces_of(is_soft).plies) > 2 or (is_local and (any(is_soft) or not is_fixed))


def _slenderness(analyses: Analyses) -> Real:
    """Return the shorter side over the length within which the plies' own shear matters."""
    laminate, plate = analyses.laminate, analyses.plate
    ratios = per_ply(laminate, lambda m: (m.E1 + m.E2) / (m.G13 + m.G23) * 1.4) * ~np.array(
        soft_plies(laminate)
    )
    xp = jnp if is_traced(ratios, plate.a, plate.b, laminate.thicknesses) else np
    return xp.minimum(plate.a, plate.b) / laminate.thicknesses.sum() / xp.sqrt(xp.maximum(ratios.max(), 2.0))


def _may_need_refined(quantity: "Quantity", analyses: Analyses) -> bool:
    is_soft = any(soft_plies(analyses.laminate))
    return (
        is_soft
        or has_local_load(quantity, analyses.plate)
        or bool(_error_of_thin_shells(analyses) > _AIM * quantity._tolerance)
        or bool(_slenderness(analyses) < _THICK_BELOW)
    )


def _error_of_thin_shells(analyses: Analyses) -> Real:
    """Return what Sanders' theory may miss, as it takes every ply to have the radius of the mid-plane."""
    plate = analyses.plate
    if not plate._is_curved:
        return np.float64(0.0)
    thickest = jnp.stack([stack.thicknesses.sum() for stack in analyses.laminates]).max()
    return jax.lax.stop_gradient(_SHELL_ERROR * thickest / plate.radius)


def _allowance(quantity: "Quantity", found: Estimate) -> Real:
    """Under a transformation, what is known of a plate model's error stands in for the refined check."""
    analyses = found.analyses
    error: Real = np.float64(0.0)
    if {"C", "R"} & set(analyses.plate.edges):
        slenderness = jax.lax.stop_gradient(_slenderness(analyses))
        is_clamped = clamped_edges(analyses.laminate, analyses.plate).any()
        error = jnp.where(is_clamped & (slenderness < _THICK_BELOW), _CLAMP_ERROR / slenderness**1.5, 0.0)
        error /= 2 if quantity._analysis == "vibration" else 1
    error += _error_of_thin_shells(analyses)
    if any(map(has_short_waves, analyses.laminates)) and not isinstance(
        as_model(analyses.method.plate_model), IteWF
    ):
        best = quantity._read(analyses.by(analyses.method._replace(model="ite-wf"))).value
        ratio = jax.lax.stop_gradient(jnp.where(best == found.reading.value, 1.0, best / found.reading.value))
        error += jnp.maximum(ratio, 1 / ratio) - 1
    return error
