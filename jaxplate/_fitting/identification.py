"""`fit`: from measured frequencies to material constants."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from jaxplate._analysis.arguments import make_setup
from jaxplate._assess.method import Method
from jaxplate._core.capabilities import Feature
from jaxplate._core.checks import is_traced
from jaxplate._core.laminate import Laminate, require_density
from jaxplate._core.plain import require_type
from jaxplate._core.plate import Plate
from jaxplate._errors import InputError
from jaxplate._fitting.doubts import RIVAL_SCORE, Evidence, caveats
from jaxplate._fitting.frequencies import Resonator, fewest_modes, reaching
from jaxplate._fitting.measurements import Peaks, Uncertainty, peaks_of, shapes_of
from jaxplate._fitting.outcome import Fit
from jaxplate._fitting.pairing import PRIOR_RESIDUALS
from jaxplate._fitting.precision import precision_of, spread_of_pairings
from jaxplate._fitting.refinement import SHIFTS_TO_COME, Refinement, methods_for, refined
from jaxplate._fitting.search import is_usable, solutions
from jaxplate._fitting.shape_names import Shape
from jaxplate._fitting.unknowns import merged, variation_of
from jaxplate._section.models import ModelLike
from jaxplate._solvers.options import Navier, Ritz

_MOST_CONTENDERS = 4
_UPPER_QUANTILE = 0.975


def fit(
    laminate: Laminate,
    plate: Plate,
    frequencies: Sequence[float] | np.ndarray,
    constants: str | Sequence[str] | None = None,
    *,
    uncertainty: Uncertainty = None,
    ranks: Sequence[int | None] | None = None,
    shapes: Sequence[str | None] | None = None,
    model: ModelLike | None = None,
    solver: Navier | Ritz | None = None,
) -> Fit:
    """The material `constants` with which the plate has the measured `frequencies` (hertz in SI).

    `laminate` holds the values to start from. Constants are named as "E1" or "rho", as "E", "G" or "nu" of an
    isotropic material, or as "core.G13" after their material. By default they are those of the plies in their
    plane, and those of a core in shear.

    The frequencies are those of bending modes, in any order, and some may be missing: the fit finds which
    mode each one is. `ranks` settles that for those you know, counting from 1 by rising frequency, with None
    for the others. `shapes` does so by name: "bending along x", "twist", or half-waves such as "(2, 1)".
    `uncertainty` is the relative standard deviation of all the frequencies or of each, such as 0.005. Without
    it, the residuals give it.

    A fit that is not to be trusted, or that leaves a constant undetermined, also warns.
    """
    if is_traced(laminate, plate):
        raise InputError("fit needs plain numbers: it cannot run under jit, grad or vmap.")
    named = None if shapes is None else _checked_shapes(shapes, laminate, plate)
    peaks = peaks_of(frequencies, uncertainty, ranks, named)
    found = identify(laminate, plate, peaks, constants, Method(model, solver))
    if found.undetermined or not found.trusted:
        warnings.warn("\n".join(found.doubts), stacklevel=2)
    return found


def _checked_shapes(names: Sequence[str | None], laminate: Laminate, plate: Plate) -> list[Shape | None]:
    require_type("laminate", laminate, Laminate)
    require_type("plate", plate, Plate)
    if not isinstance(names, list | tuple | np.ndarray):
        raise InputError(f"shapes must list a name or None for each frequency, got {names!r:.60}.")
    plies = zip(laminate.angles.tolist(), laminate.materials, strict=True)
    shapes, causes = shapes_of(names, plate.edges, [angle for angle, material in plies if not material.core])
    for place, cause in causes.items():
        raise InputError(f"shapes[{place}] is {names[place]!r:.60}: {cause}.")
    return shapes


def identify(
    laminate: Laminate, plate: Plate, peaks: Peaks, constants: str | Sequence[str] | None, method: Method
) -> Fit:
    """`fit`, with its doubts left as data."""
    setup = make_setup(laminate, plate, method.plate_model, method.solver)
    plate._require(Feature.FITTING)
    require_density(laminate, "vibration")
    if isinstance(setup.solver, Navier):
        method = method._replace(solver=setup.solver)
    start = merged(laminate)
    names, variation = variation_of(start, constants)
    resonator = Resonator(start, plate, variation, method, peaks.shapes)
    coarsest, *finer = methods_for(resonator, fewest_modes(peaks))
    resonator = reaching(resonator.by(coarsest, 1), peaks)

    tangent = resonator.tangent(np.zeros(len(names)))
    found = solutions(peaks, resonator.tangent, tangent) if is_usable(tangent) else []
    if not found:
        raise InputError(
            "No material near the start has these frequencies. Check the units and the constants."
        )
    # Finer terms may still change the order of those that are close.
    contenders = [own for own in found if own.score < found[0].score + 2 * RIVAL_SCORE][:_MOST_CONTENDERS]
    return _summarised(names, peaks, refined(peaks, resonator, contenders, finer))


def _summarised(names: tuple[str, ...], peaks: Peaks, refinement: Refinement) -> Fit:
    (best, *rivals), resonator, shift = refinement
    variation, start, precision = resonator.variation, resonator.start, precision_of(peaks, best)
    doubts = list(caveats(Evidence(names, peaks, best, precision, resonator), rivals, shift))

    def by_name(values: Sequence[float] | np.ndarray) -> dict[str, float]:
        return dict(zip(names, map(float, values), strict=True))

    of_the_terms = np.where(np.isfinite(shift), SHIFTS_TO_COME * shift, 0.0)
    errors = np.linalg.norm(
        [precision.errors, spread_of_pairings(refinement.solutions), of_the_terms], axis=0
    )
    quantile = stdtrit(np.inf if peaks.is_stated else precision.spare + PRIOR_RESIDUALS, _UPPER_QUANTILE)
    with np.errstate(over="ignore"):
        low, high = (
            by_name(variation.values(start, best.steps + way * quantile * errors)) for way in (-1, 1)
        )
    modes, hertz = best.match.modes, np.exp(best.tangent.levels)
    residuals = best.match.misfits * peaks.uncertainty
    return Fit(
        values=by_name(variation.values(start, best.steps)),
        start=by_name(variation.values(start, np.zeros(len(names)))),
        standard_errors=by_name(errors * variation.slopes(start, best.steps)),
        intervals={name: (low[name], high[name]) for name in names},
        correlation=precision.correlation,
        undetermined=tuple(name for name in names if any(name in doubt.unsettles for doubt in doubts)),
        laminate=variation.laminate(start, best.steps),
        measured=peaks.as_given(peaks.hertz),
        computed=peaks.as_given(hertz[modes]),
        ranks=peaks.as_given(best.ranks[modes]),
        shapes=tuple(peaks.as_given(np.array([shape and shape.name for shape in peaks.shapes], object))),
        missed={
            int(best.ranks[mode]): float(hertz[mode])
            for mode in np.argsort(hertz)[: best.ranks[modes].max()]
            if mode not in modes
        },
        scatter=float(np.sqrt((residuals**2).sum() / precision.spare)) if round(precision.spare) else np.nan,
        method=str(resonator.method),
        converged=best.converged,
        trusted=not any(doubt.voids for doubt in doubts),
        doubts=tuple(doubt.text for doubt in doubts),
    )
