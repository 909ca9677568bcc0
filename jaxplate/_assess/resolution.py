"""The terms for a response: a ladder of methods, from coarse to fine."""

from collections.abc import Iterator
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np

from jaxplate._analysis.stability import MOST_RISE, has_short_waves
from jaxplate._assess import short_spans
from jaxplate._assess.method import Method
from jaxplate._core.checks import is_traced
from jaxplate._core.inertia import footprints
from jaxplate._core.laminate import Laminate, soft_plies
from jaxplate._core.loads import EdgeLoad, Load, PointLoad, SineLoad, UniformLoad
from jaxplate._core.plate import Plate
from jaxplate._section.kinematics import Y
from jaxplate._section.models import Solid, SolidModel, as_model
from jaxplate._section.plies import PlyData, stack_of
from jaxplate._solvers.options import SERIES_TERMS, Navier, Ritz
from jaxplate._solvers.ritz.grading import budgets
from jaxplate._solvers.ritz.walls import wall_terms
from jaxplate._solvers.setup import has_hoop_force

if TYPE_CHECKING:
    from jaxplate._assess.quantity import Quantity

# Terms across the plate, each about a third more than the last.
_POLYNOMIAL_LEVELS, _SPLINE_LEVELS, _SOLID_LEVELS = (7, 9, 12, 16, 21, 28), (5, 7, 9, 12, 15), (4, 6)
_LEVELS_FOR_DETAILS = (
    7,
    9,
    12,
    15,
    19,
)  # of their stresses, whose peaks the coarsest splines miss altogether
# A polynomial needs pi / 2 terms for each half-wave.
_TERMS_PER_HALF_WAVE = 1.6
# In-plane bending, whose rise is twice its compression, has 1.5 half-waves to a width.
_WAVES_PER_RISE = 0.75
# Beyond these, a rung takes more than some seconds: the terms in both directions together, and the splines
# along the plate times the cube of the unknowns across it.
_MOST_POLYNOMIALS, _MOST_BANDED_WORK = 800, 6e9
_MOST_HARMONICS = 4096
_EIGENPROBLEMS = ("vibration", "buckling")


def is_graded(quantity: "Quantity", plate: Plate, method: Method) -> bool:
    """Whether the terms are splines, which crowd round the edges, the details and any local load."""
    case = quantity._load_case
    is_heated = case.environment is not None and plate._held_axes[Y]
    has_hoop = case.pressure is not None or has_hoop_force(case.edge_load) or is_heated
    return (
        isinstance(as_model(method.plate_model), SolidModel)
        or bool(plate._details)
        or has_local_load(quantity, plate)
        or (plate._is_curved and (has_hoop or quantity._analysis not in _EIGENPROBLEMS))
    )


def has_local_load(quantity: "Quantity", plate: Plate) -> bool:
    return bool((load := _bending_load(quantity, plate)) and load._local_parts())


def _bending_load(quantity: "Quantity", plate: Plate) -> Load | None:
    """Return the pressure that the terms must resolve. Heat needs as many as a uniform pressure does."""
    pressure = quantity._load_case.pressure_on(plate)
    if quantity._analysis in _EIGENPROBLEMS:
        loads = [
            pressure if plate._is_shell else None,
            footprints(plate) if quantity._analysis == "vibration" else None,
        ]
        return sum(filter(None, loads)) or None
    if quantity._load_case.environment is None or quantity._analysis not in ("bending", "strength", "strain"):
        return pressure
    return UniformLoad(0.0) if pressure is None else pressure + UniformLoad(0.0)


def ladder(
    quantity: "Quantity", laminate: Laminate, plate: Plate, method: Method
) -> tuple[list[Method], int]:
    """Return the rungs, and how many of them are always climbed. Terms that are given are the last rung."""
    solver, load = method.solver, _bending_load(quantity, plate)
    model = as_model(method.plate_model)
    has_no_limit = load is not None and any(isinstance(part, PointLoad) for part in load._parts())
    if isinstance(solver, Navier):
        if load is None or all(isinstance(part, SineLoad) for part in load._parts()):
            return [method], 1
        series = [solver._coarser()._coarser(), solver._coarser(), solver]
        if solver.terms is None and not has_no_limit:
            most = _MOST_HARMONICS * (1 if load._local_parts() else 4)
            longer = (Navier(2**n * (SERIES_TERMS + 1) - 1, solver.constrained) for n in (1, 2))
            series += [each for each in longer if np.square(each.terms or 0) <= most]
        return [method._replace(solver=each) for each in series], 3
    if isinstance(solver, Ritz):
        solvers = [*dict.fromkeys([solver._coarser()._coarser(), solver._coarser()]), solver]
    else:
        solvers = list(_default_solvers(quantity, laminate, plate, method))
    rungs = [method._replace(solver=each) for each in solvers]
    if isinstance(model, Solid):
        return [rungs[-2]._replace(model=model._with_orders(soft_plies(laminate))._coarser()), rungs[-1]], 2
    always = len(rungs) if solver is not None else 2 if is_graded(quantity, plate, method) else 3
    return rungs[: always if has_no_limit else None], always


def _default_solvers(
    quantity: "Quantity", laminate: Laminate, plate: Plate, method: Method
) -> Iterator[Ritz]:
    is_splines = is_graded(quantity, plate, method)
    levels: tuple[int, ...] = _SPLINE_LEVELS if is_splines else _POLYNOMIAL_LEVELS
    levels = _SOLID_LEVELS if isinstance(as_model(method.plate_model), Solid) else levels
    if plate._details and _rests_on_stresses(quantity, laminate, plate):
        levels = _LEVELS_FOR_DETAILS
    aspect = 1.0 if is_traced(plate.a, plate.b) else float(plate.a / plate.b)
    aspects = np.array([aspect, 1 / aspect]).clip(1)
    waves = np.maximum(
        _buckled_half_waves(quantity._load_case.edge_load, laminate, plate, aspect),
        _loaded_half_waves(quantity),
    )
    bends = quantity._analysis not in _EIGENPROBLEMS
    waves = np.maximum(waves, short_spans.of_curvature(quantity._load_case, bends, laminate, plate))
    if (
        quantity._load_case.edge_load is not None
        or quantity._load_case.environment is not None
        or quantity._analysis == "buckling"
    ):
        waves = np.maximum(waves, short_spans.of_stiffeners(laminate, plate))
    waves += np.sqrt(max(method.modes - 3, 0) * aspects)

    def terms(level: int) -> np.ndarray:
        # A long plate changes near its ends, where polynomials resolve as the square of their number.
        for_ends = level * (aspects ** (0.2 if is_splines else 0.35) - 1)
        for_waves = _TERMS_PER_HALF_WAVE * (waves - 1) * (level / levels[1]) ** 0.5
        # In twos, so that plates of similar shape share their compiled code.
        return level + 2 * np.floor(np.maximum(for_ends, for_waves) / 2 + 0.3).astype(int)

    def is_affordable(level: int) -> bool:
        if not is_splines:
            return bool(terms(level).prod() <= _MOST_POLYNOMIALS)
        of_skin = budgets(tuple(terms(level)), plate, _bending_load(quantity, plate), False, kinematics)
        across, along = sorted(
            budget.size + wall_terms(plate, axis, level) for axis, budget in enumerate(of_skin)
        )
        return along * (len(kinematics.fields) * across) ** 3 <= _MOST_BANDED_WORK

    model = as_model(method.plate_model)
    model = model._with_orders(soft_plies(laminate)) if isinstance(model, Solid) else model
    kinematics = model._kinematics(len(laminate.angles))
    affordable = list(takewhile(is_affordable, levels))
    return (Ritz._of(*terms(level)) for level in levels[: max(len(affordable), 3 - is_splines)])


def _rests_on_stresses(quantity: "Quantity", laminate: Laminate, plate: Plate) -> bool:
    may_wrinkle = quantity._analysis == "buckling" and any(map(has_short_waves, plate._laminates(laminate)))
    return quantity._analysis in ("strength", "strain") or may_wrinkle


def _loaded_half_waves(quantity: "Quantity") -> np.ndarray:
    parts = () if (load := quantity._load_case.pressure) is None else load._parts()
    return np.max([(1, 1), *((part.m, part.n) for part in parts if isinstance(part, SineLoad))], axis=0)


def _buckled_half_waves(load: EdgeLoad | None, laminate: Laminate, plate: Plate, aspect: float) -> np.ndarray:
    """Return the half-waves along x and y of the lowest mode, as far as the plate's numbers are known."""
    if load is None:
        return np.ones(2)
    ratios, strips = np.ones(2), np.ones(2)
    if not is_traced(load):
        worst = load._most_compressive
        push, shear = -np.array([worst.Nx, worst.Ny]), abs(worst.Nxy)
        compression = push.mean() + np.hypot((push[0] - push[1]) / 2, shear)
        if compression <= 0:
            return np.ones(2)
        ratios = np.sqrt(np.clip((push - 2 * push[::-1] + shear) / compression, 0, 25))
        # Where Nx varies, only a strip along x buckles, in waves about as long as that is wide.
        rises = np.abs([load._value(f"{name}_end") - load._value(name) for name in ("Nx", "Ny")])
        strips = np.maximum(_WAVES_PER_RISE * np.minimum(rises / compression, MOST_RISE), 1)
    across = [plate.edges[1::2], plate.edges[0::2]]
    widths = np.array(
        [{0: 1 + 0.25 * ends.count("C"), 1: 0.6 * ("C" in ends), 2: 0.0}[ends.count("F")] for ends in across]
    )
    orthotropy = 1.0 if is_traced(laminate) else _orthotropy(stack_of(laminate))
    waves = ratios * widths * strips * np.array([aspect / orthotropy, orthotropy / aspect])
    return np.clip(np.maximum(waves, strips[::-1] / 1.5), 1, 60)


def _orthotropy(stack: PlyData) -> float:
    """Return about (D11 / D22)^(1/4), by which half-waves are longer along x."""
    t, along = stack.thicknesses, np.cos(np.radians(stack.angles)) ** 2
    weights = t * ((np.cumsum(t) - t / 2 - t.sum() / 2) ** 2 + t**2 / 12)
    E1, E2 = stack.constants["E1"], stack.constants["E2"]
    D11, D22 = (weights @ (E2 + (E1 - E2) * share**2) for share in (along, 1 - along))
    return float(D11 / D22) ** 0.25
