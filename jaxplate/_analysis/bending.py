"""Bending under transverse load."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis import points
from jaxplate._analysis.arguments import is_sound, make_setup, require_edge_load, require_load
from jaxplate._analysis.buckling import buckling_modes, quick_setup, unbounded
from jaxplate._analysis.calculator.resultants import Resultants, as_vector
from jaxplate._analysis.calculator.stresses import stresses_in
from jaxplate._analysis.expansion import checked_swelling
from jaxplate._analysis.load_case import LoadCase, may_be_nonzero, times
from jaxplate._analysis.regional_stress import regional_tensor
from jaxplate._analysis.restraint import restrained
from jaxplate._analysis.result import Result, announce, judge
from jaxplate._analysis.stress import Tensor, converted, stress_at, with_locked
from jaxplate._core.capabilities import Feature, require
from jaxplate._core.checks import as_real, is_traced
from jaxplate._core.derivatives import first_order_only
from jaxplate._core.environment import Environment
from jaxplate._core.inertia import as_pressures
from jaxplate._core.laminate import Laminate, is_uncoupled
from jaxplate._core.loads import EdgeLoad, Load, SineLoad, UniformLoad
from jaxplate._core.names import SURFACES, TOP_SHARES
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate, Sides
from jaxplate._core.pytree import as_float64, pytree
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Diagnostics, Status, nan_unless
from jaxplate._errors import InputError, unknown_name
from jaxplate._section.models import Exact, Model, ModelLike, SolidModel
from jaxplate._section.plies import PlyData
from jaxplate._section.swelling import (
    Swelling,
    held_strains,
    residual_stresses,
    thermal_curling,
)
from jaxplate._solvers import navier
from jaxplate._solvers.navier_heat import with_heat
from jaxplate._solvers.options import Navier, Ritz
from jaxplate._solvers.ritz import bending as ritz
from jaxplate._solvers.ritz import large
from jaxplate._solvers.ritz.regional import Regional
from jaxplate._solvers.setup import Setup, StressField, Surface


class Path(NamedTuple):
    """The problem of a large deflection, and how far its loads have been followed."""

    problem: large.Problem
    start: large.PathPoint
    reached: large.PathPoint
    flat: "Bending"  # with the loads at a factor of 1, and no deflection


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class Bending(Result):
    """A bent plate. Positions are numbers or arrays that broadcast together.

    `multiplier` is the amplitude of the cos cos pressure with which the constrained Navier solver keeps
    w = 0 on the edges, in the load's lowest harmonic. It is zero for the other solvers.

    Stresses are those of the bending, of heat and moisture, and of stretching by large deflection. A
    prestress's own uniform stresses come on top, unless the plate varies: they are then included. Results are
    NaN in a hole. Strains leave out a ply's free expansion, and deflections any imperfection.
    """

    multiplier: Array
    _case: LoadCase
    _surface: Surface
    _faces: tuple[Surface, ...] | None
    _stresses: StressField
    _layer: Real
    _swelling: Swelling | None = None
    _locked: Array | None = None  # the stresses of heat that are the same all over the plate
    _path: Path | None = None
    _regional: Regional | None = None

    @property
    def reactions(self) -> Array:
        """The force along +z that each of the plate's `supports` exerts on it."""
        return (jnp.zeros(0) if self._regional is None else self._regional.reactions) * nan_unless(
            self.converged
        )[..., None]

    def deflection(self, x: Real, y: Real, at: str = "mid-plane") -> Array:
        """The deflection along +z, `at` the "mid-plane", the "top" or the "bottom".

        These differ in the models that stretch through the thickness: exact, refined and solid.
        """
        place = points.position(self.plate, x, y)
        height = points.heights(self._surface_at(at), self.plate._sides, *place, self.plate.holes)
        return height * nan_unless(self.converged)

    def max_deflection(self, at: str = "mid-plane") -> Array:
        """The largest magnitude of the deflection anywhere on the plate."""
        return self._peak_of(self._surface_at(at)) * nan_unless(self.converged)

    def _peak_of(self, surface: Surface) -> Array:
        return points.peak(surface, self.plate._sides, self.plate.holes)

    def _surface_at(self, at: str) -> Surface:
        if at not in SURFACES:
            raise unknown_name("surface", at, SURFACES)
        return dict(zip(SURFACES, (self._surface, *(self._faces or [self._surface] * 2)), strict=True))[at]

    def stress(
        self, x: Real, y: Real, z: Real, ply: Real = None, axes: str = "plate", smooth: bool = False
    ) -> Tensor:
        """All six stresses, in "plate" or "ply" `axes`.

        In-plane stresses jump at an interface. There they are the upper ply's, unless `ply` (0 is the
        bottom one) names the other. In a zone, z is still from the mid-plane of the plate's own laminate.

        With polynomial Ritz terms, transverse stresses on the edges, and all stresses in the corners, need
        not converge. `smooth` takes those from a fit over about a tenth of the shorter side, which does.
        """
        return self._tensor(x, y, z, ply, axes, smooth, as_strain=False)

    def strain(
        self, x: Real, y: Real, z: Real, ply: Real = None, axes: str = "plate", smooth: bool = False
    ) -> Tensor:
        """The strains that go with `stress`, with engineering shears."""
        return self._tensor(x, y, z, ply, axes, smooth, as_strain=True)

    @property
    def _load(self) -> Load:
        return _pressure_of(self._case, self._setup)

    @property
    def _top_share(self) -> Real:
        return np.float64(TOP_SHARES[self._case.face])

    @property
    def _solidity(self) -> Real:
        model = self._setup.model
        return model.solidity if isinstance(model, Exact) else np.float64(isinstance(model, SolidModel))

    @property
    def _has_curled(self) -> bool:
        """Whether the bending that a prestress causes in an unsymmetric plate is part of this result."""
        return self._case.edge_load is not None and isinstance(self.solver, Ritz)

    def _tensor(
        self, x: Real, y: Real, z: Real, ply: Real, axes: str, smooth: bool, as_strain: bool
    ) -> Tensor:
        if axes not in ("plate", "ply"):
            raise unknown_name("axes", axes, ("plate", "ply"))
        stack, trust = self._setup.stack, nan_unless(self.converged)
        if self._regional is not None:
            where = (
                *points.position(self.plate, x, y),
                as_real("z", z),
                *([] if ply is None else [jnp.asarray(ply)]),
            )
            given = self._stresses, self._regional, self.plate, self._locked, where
            return Tensor(*(own * trust for own in regional_tensor(*given, as_strain, axes == "ply")))
        half = stack.thicknesses.sum() / 2
        place = *points.position(self.plate, x, y), points.coordinate("z", z, -half, half)
        ply = None if ply is None else _ply_holding(place[2], ply, stack.thicknesses)
        tensor, ply = stress_at(self._stresses, stack, self.plate, *place, ply, np.bool_(smooth))
        if self._locked is not None:
            tensor = with_locked(tensor, self._locked, stack, place[2], ply)
        if as_strain or axes == "ply":
            tensor = converted(tensor, ply, stack, as_strain, axes == "ply", self._solidity)
        return Tensor(*(component * trust for component in tensor))

    def _again(self, model: ModelLike, solver: Navier | Ritz | None) -> "Bending":
        """Solve the same load case by another method."""
        return solve_bending(self.laminate, make_setup(self.laminate, self.plate, model, solver), self._case)

    def _headline(self, solver: Navier | Ritz | None) -> Array:
        return self._peak_of((self if solver is None else solved_again(self, 1.0, solver))._surface)

    def _summary(self) -> dict[str, Array]:
        return {"max_deflection": self.max_deflection()}


def bend(
    laminate: Laminate,
    plate: Plate,
    load: Load | None = None,
    *,
    model: ModelLike = "ite-wf",
    solver: Navier | Ritz | None = None,
    face: str = "both",
    prestress: EdgeLoad | None = None,
    environment: Environment | None = None,
    large_deflection: bool = False,
) -> Bending:
    """Bending under `load`, which acts along +z, and under the heat and moisture of `environment`.

    `face` is where the load is applied: "top", "bottom", or half on each as in the paper. For a plate
    model it changes only sigma_zz. With no `solver`, the exact models use Navier and all others Ritz.

    An in-plane `prestress` stiffens or softens the plate. With Ritz it also bends an unsymmetric one, as
    far as the edges allow.

    With `large_deflection`, the mid-plane stretches as in von Kármán's theory, and a plate with an
    imperfection is followed past buckling. Results then have first derivatives only.
    """
    setup = make_setup(laminate, plate, model, solver)
    if load is None and prestress is None and environment is None:
        raise InputError("bend needs a load, a prestress or an environment.")
    result = solve_bending(
        laminate, setup, LoadCase(load, prestress, None, environment, face, bool(large_deflection))
    )
    announce(result._status)
    return result


def solve_bending(laminate: Laminate, setup: Setup, case: LoadCase) -> Bending:
    """Solve as `bend` does, with a failure left as data."""
    is_navier, environment = isinstance(setup.solver, Navier), case.environment
    swelling = None if environment is None else checked_swelling(laminate, environment, is_navier)
    if not case.is_linear:  # edge loads and heat are in balance, so they alone need no support
        require_load(_pressure_of(case, setup), setup.plate)
    if case.resultants is not None and may_be_nonzero(case.resultants):
        setup.plate._require(Feature.SECTION_LOADS)
    case = replace(case, pressure=case.pressure and as_pressures(case.pressure, laminate, setup.plate))
    if case.face not in TOP_SHARES:
        raise unknown_name("face", case.face, TOP_SHARES)
    if case.edge_load is not None and not case.is_linear:
        require_edge_load("prestress", case.edge_load, setup)
    if case.large_deflection:
        require(setup.solver._name, Feature.LARGE_DEFLECTION)
        setup.plate._require(Feature.LARGE_DEFLECTION)
    if environment is not None and setup.plate._varies:
        setup, swelling = restrained(setup, laminate, environment), None
    elif environment is not None and setup.plate._is_held:
        setup = restrained(setup, laminate, environment)
        stacking = laminate.angles, laminate.thicknesses
        if is_navier and not is_traced(stacking) and not is_uncoupled(laminate._choice, *stacking):
            require(setup.solver._name, Feature.HELD_COUPLING)
    result = _solved(laminate, setup, as_float64(case), swelling)
    pushed = setup.with_restraint(case.edge_load)
    if pushed is None or not is_navier:
        return result
    # A harmonic that the load leaves alone may have buckled too.
    modes = buckling_modes(laminate, quick_setup(setup._replace(restraint=None)), pushed, 1)
    is_buckled = unbounded(modes).factors[0] <= 1
    return replace(result, _status=jnp.where(is_buckled, Status.UNSTABLE, result._status).astype(jnp.int32))


def _pressure_of(case: LoadCase, setup: Setup) -> Load:
    """Return the pressure of `case`, or the zero load that is the least work for the solver."""
    if case.pressure is not None:
        return case.pressure
    return as_float64(SineLoad(0.0) if isinstance(setup.solver, Navier) else UniformLoad(0.0))


def solved_again(bent: Bending, factor: Real, solver: Navier | Ritz | None = None) -> Bending:
    """Solve for the load case times `factor`."""
    setup, case, swelling = bent._setup._replace(solver=solver or bent.solver), bent._case, bent._swelling
    if not case.is_mechanical:
        swelling, setup = times(swelling, factor), setup._replace(restraint=times(setup.restraint, factor))
    return _solved(bent.laminate, setup, as_float64(case.scaled(factor)), swelling)


def _solved(laminate: Laminate, setup: Setup, case: LoadCase, swelling: Swelling | None) -> Bending:
    load, top_share = _pressure_of(case, setup), np.float64(TOP_SHARES[case.face])
    in_plane = setup.in_plane(
        case.edge_load, case.pressure if case.is_linear else None, TOP_SHARES[case.face]
    )
    pushed, is_navier, problem = (
        as_float64(setup.with_restraint(in_plane)),
        isinstance(setup.solver, Navier),
        None,
    )
    is_sine = case.environment is not None and case.environment.sine
    curling = None if swelling is None or is_navier else thermal_curling(setup.stack, swelling)
    if is_navier:
        found = navier.bend(setup, load, top_share, pushed)
        found = found if swelling is None else with_heat(found, setup, swelling, pushed, is_sine)
    elif case.large_deflection:
        by_moments = None if case.resultants is None else _deformation(setup.stack, case.resultants)
        found, problem = ritz.start_large_deflection(
            setup, load, top_share, case.edge_load, curling, case.has_fixed_environment, by_moments
        )
    else:
        found = ritz.bend(setup, load, top_share, pushed, curling, case.is_linear)
    locked = None
    if swelling is not None and not is_sine:
        locked = residual_stresses(setup.stack, swelling, held_strains(setup.plate), np.float64(is_navier))
    given = setup.stack, setup.plate._sides, setup.model, load, pushed
    status, multiplier = _status(
        *given, _total(found.surface), found.diagnostics, found.grid_allowance, found.multiplier
    )
    bent = Bending(
        laminate=laminate,
        _setup=setup,
        _status=status,
        _diagnostics=found.diagnostics,
        _harmonics=found.harmonics,
        multiplier=multiplier,
        _case=case,
        _surface=found.surface,
        _faces=found.faces,
        _stresses=found.stresses,
        _layer=found.layer,
        _swelling=swelling,
        _locked=locked,
        _regional=found.regional,
    )
    if not case.large_deflection:
        return bent
    if problem is None:
        return replace(bent, _status=jnp.asarray(int(Status.TOO_MANY_UNKNOWNS), jnp.int32))
    start = large.unloaded(problem, case.has_fixed_environment)
    bent = carried_further(replace(bent, _path=Path(problem, start, start, bent)), start, np.float64(1.0))
    assert bent._path is not None
    is_lost = bent.converged & (bent._path.reached.level < 1)
    surface, faces, stresses = first_order_only(
        (bent._surface, bent._faces, bent._stresses), "a large deflection"
    )
    status = jnp.where(is_lost, int(Status.NO_PATH), bent._status)
    return replace(bent, _status=status, _surface=surface, _faces=faces, _stresses=stresses)


def carried_further(bent: Bending, start: large.PathPoint, factor: Real) -> Bending:
    """Follow a large deflection to `factor` times its loads, or as near to that as its path goes."""
    assert bent._path is not None
    problem, _, _, flat = bent._path
    reached, (surface, *faces), amplitudes = large.follow(problem, start, factor)
    scaled, of_fixed = jnp.maximum(reached.level, 0.0), jnp.minimum(1 + reached.level, 1.0)
    of_heat = of_fixed if flat._case.is_mechanical else scaled
    case = flat._case.with_shares(scaled, of_heat)
    load = _pressure_of(case, flat._setup)
    return replace(
        flat,
        _status=jnp.where(
            flat.converged & ~jnp.isfinite(amplitudes.sum()), int(Status.NOT_FINITE), flat._status
        ),
        _case=case,
        _surface=surface,
        _faces=flat._faces and tuple(faces),
        _stresses=flat._stresses._replace(amplitudes=amplitudes, load=load, bow=problem.bow),  # type: ignore[attr-defined]
        _locked=None if flat._locked is None else flat._locked * of_heat,
        _path=bent._path._replace(reached=reached),
    )


@stage
def _deformation(stack: PlyData, resultants: Resultants) -> Array:
    free = stresses_in(stack, as_vector(resultants))
    return jnp.concatenate([free.mid_plane_strain, free.curvature])


@stage
def _total(surface: Surface) -> Array:
    return jnp.array([leaf.sum() for leaf in jax.tree.leaves(surface)], float).sum()


@stage
def _status(
    stack: PlyData,
    sides: Sides,
    model: Model,
    load: Load,
    prestress: EdgeLoad | None,
    total: Array,
    diagnostics: Diagnostics,
    allowance: Array,
    multiplier: Array,
) -> tuple[Array, Array]:
    sound, failed = is_sound(stack, sides, load, prestress), ~jnp.isfinite(total)
    for part in load._parts():
        for (start, end), side in zip(part._region(sides), sides, strict=True):
            sound &= points.is_within(start, 0.0, side) & points.is_within(end, 0.0, side) & (start <= end)
    is_unstable = failed & (prestress is not None and prestress._compresses)
    causes = (is_unstable, Status.UNSTABLE), (failed, Status.NOT_FINITE)
    status = judge(model, sound, diagnostics, *causes, allowance=allowance)
    return status, multiplier * nan_unless(status == Status.OK)


def _ply_holding(z: Real, ply: Real, thicknesses: Real) -> Real:
    if is_traced(ply):
        return ply
    ply, count = np.asarray(ply), len(thicknesses)
    if ply.dtype.kind not in "iu" or np.any((ply < -count) | (ply >= count)):
        raise InputError(f"ply must be a whole number from 0 (the bottom) to {count - 1}, got {ply}.")
    ply = ply % count
    if not is_traced(z, thicknesses):
        top = (np.cumsum(thicknesses) - np.sum(thicknesses) / 2)[ply]
        bottom = top - np.asarray(thicknesses)[ply]
        if not np.all(points.is_within(z, bottom, top)):
            raise InputError(f"z = {z} is not in ply {ply}, which spans {bottom} to {top}.")
    return ply
