"""The analyses of one plate that responses read from."""

from dataclasses import dataclass, field, replace

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.allowed import Allowed, Criteria
from jaxplate._analysis.arguments import make_setup, require_laminate
from jaxplate._analysis.fibre_strain import largest_strain
from jaxplate._analysis.forced import HarmonicResponse, RandomResponse, forced_of
from jaxplate._analysis.load_case import LoadCase
from jaxplate._analysis.loaded_plate import LoadedPlate
from jaxplate._analysis.modes import Vibration
from jaxplate._analysis.result import Result
from jaxplate._analysis.stability import STABLE, buckling_factors, short_wave_factor
from jaxplate._analysis.state import largest_deflection
from jaxplate._analysis.strength import failure_of, wrinkling_as_it_bends
from jaxplate._analysis.vibration import solve_vibration
from jaxplate._assess.method import Method
from jaxplate._assess.reading import Reading
from jaxplate._core.capabilities import Feature
from jaxplate._core.laminate import Laminate, in_condition
from jaxplate._core.memo import Memo
from jaxplate._core.names import NEVER
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Status
from jaxplate._errors import InputError
from jaxplate._section.damping import is_damped
from jaxplate._solvers.options import Navier

# Of the last step towards the failing factor.
_STEP_FOR_A_VALUE = 5e-3
_STEP_FOR_DERIVATIVES = 1e-5
_STEP_IN_A_SEARCH = 3e-2


@dataclass(frozen=True, eq=False)
class Analyses:
    """One laminate and one plate under one method. Responses to equal load cases share their solutions.

    With no plate, only the laminate can be judged.
    """

    laminate: Laminate
    given_plate: Plate | None
    method: Method
    memo: Memo = field(default_factory=Memo)
    condition: str | None = None  # of the laminate's materials

    @property
    def plate(self) -> Plate:
        if self.given_plate is None:
            raise InputError(
                "Only strength, thickness, stiffness and expansion can be found without a plate."
            )
        return self.given_plate

    @property
    def laminates(self) -> tuple[Laminate, ...]:
        """The plate's own, and then those of its zones and its stiffeners."""
        return (self.laminate,) if self.given_plate is None else self.given_plate._laminates(self.laminate)

    @property
    def has_details(self) -> bool:
        return self.given_plate is not None and bool(self.given_plate._details)

    @property
    def is_curved(self) -> bool:
        return self.given_plate is not None and self.given_plate._is_curved

    def require(self, feature: Feature) -> None:
        """Raise `InputError` if `feature` is not built for the plate's details."""
        if self.given_plate is not None:
            self.given_plate._require(feature)

    def by(self, method: Method) -> "Analyses":
        """Return the same plate under another method, with the solutions found so far."""
        return replace(self, method=method)

    def in_condition(self, condition: str | None) -> "Analyses":
        """Return the same plate with its materials in that `condition`, which has solutions of its own."""
        if condition is None or condition == self.condition:
            return self

        def conditioned() -> Analyses:
            laminate, *others = (in_condition(stack, condition, self.laminates) for stack in self.laminates)
            plate = self.given_plate
            if plate is not None and others:
                stacks = iter(others)
                zones = tuple(replace(zone, laminate=next(stacks)) for zone in plate.zones)
                stiffeners = tuple(
                    replace(stiffener, laminate=next(stacks)) for stiffener in plate.stiffeners
                )
                plate = plate._with(zones=zones, stiffeners=stiffeners)
            return Analyses(laminate, plate, self.method, Memo(), condition)

        return self.memo.once(("condition", condition), conditioned).by(self.method)

    def under(self, case: LoadCase) -> LoadedPlate:
        method = self.method
        return LoadedPlate(
            self.laminate,
            self.given_plate,
            case,
            method.plate_model,
            method.solver,
            method.modes,
            method.is_uncoupled,
            method.is_rough,
            self.memo,
            method.band_modes,
        )

    def deflection(self, case: LoadCase, at: str) -> Reading:
        value, status, bent = largest_deflection(self.under(case), at)
        return Reading(value, status, bent)

    def frequency(self, case: LoadCase, mode: int, counts_in_plane: bool) -> Reading:
        listed, judged = self._vibrations(case, mode, counts_in_plane)
        return Reading(judged.hertz[mode - 1], judged._status, listed)

    def loss_factor(self, modes: int) -> Reading:
        if not any(map(is_damped, self.laminates)):
            raise InputError("LossFactor needs a material with a loss_factor.")
        listed, judged = self._vibrations(LoadCase(), modes, False)
        return Reading(judged.loss_factors[:modes].min(), judged._status, listed)

    def buckling(self, case: LoadCase, knockdown: Real) -> Reading:
        def short_waves_of(loaded: LoadedPlate) -> Real:
            # The forces in whole faces need few terms, so one solution serves every model and solver.
            bending = (
                loaded
                if loaded.is_rough or self.has_details
                else replace(loaded, model="ite-wf", solver=None)
            )
            as_it_bends = wrinkling_as_it_bends(bending, knockdown, self.method.points)
            flat = short_wave_factor(loaded, knockdown)
            return flat if as_it_bends is STABLE else jnp.minimum(flat, as_it_bends)

        modes, factors, short_waves = buckling_factors(self.under(case), short_waves_of)
        long_waves = (
            factors[0]
            if case.environment is None and not (self.has_details or self.under(case).has_solved_forces)
            else jnp.minimum(factors[0], NEVER)
        )
        value = jnp.minimum(long_waves, short_waves)
        status = np.int32(Status.OK) if modes is None else modes._status
        return Reading(value, status, modes, None, long_waves, short_waves)

    def strength(self, case: LoadCase, criteria: Criteria, stability: bool) -> Reading:
        loaded = self.under(case)
        step = _STEP_FOR_DERIVATIVES if loaded.is_transformed else _STEP_FOR_A_VALUE
        step = _STEP_IN_A_SEARCH if self.method.is_rough else step
        failure, solution = failure_of(loaded, criteria, self.method.points, step, stability)
        return Reading(failure.ratio, _status_of_stresses(solution), solution, failure)

    def strain(self, case: LoadCase, allowed: Allowed, stability: bool) -> Reading:
        value, failure, solution = largest_strain(self.under(case), allowed, self.method.points, stability)
        return Reading(value, _status_of_stresses(solution), solution, failure)

    def forced(self, case: LoadCase) -> HarmonicResponse | RandomResponse:
        return forced_of(self.under(case)).response

    def _vibrations(self, case: LoadCase, mode: int, counts_in_plane: bool) -> tuple[Vibration, Vibration]:
        """Return the solution whose modes are listed for people to read, and the one that is judged."""
        loaded, modes = replace(self.under(case), plate=self.plate), max(self.method.modes, mode)

        def solve(only_bending: bool) -> Vibration:
            loads = case.edge_load, None, only_bending, case.environment, loaded.in_plane_case.pressure
            key, given = ("vibration", modes, loads), (modes, loaded.solver is None, *loads)
            return loaded.once(key, lambda: solve_vibration(self.laminate, loaded.setup, *given))

        # In-plane inertia lowers the bending modes of an unsymmetric laminate a little, so it is left out
        # only where in-plane modes are in the way, or might be.
        listed = solve(loaded.is_transformed and not counts_in_plane)
        is_mixed = (
            not (loaded.is_transformed or counts_in_plane)
            and np.any(listed.in_plane[:mode])
            and not self.plate._is_shell
        )
        return listed, solve(True) if is_mixed else listed


def checked_analyses(method: Method, laminate: Laminate, plate: Plate | None) -> Analyses:
    """Refuse a method that does not fit the plate, and name the solver that an exact model implies."""
    require_laminate(laminate)
    if plate is not None:
        solver = make_setup(laminate, plate, method.plate_model, method.solver).solver
        method = method._replace(solver=solver) if isinstance(solver, Navier) else method
    return Analyses(laminate, plate, method)


def _status_of_stresses(solution: Result | None) -> Real:
    return np.int32(Status.OK) if solution is None else _unless_buckled(solution._status)


@stage
def _unless_buckled(of_bending: Array) -> Array:
    """A plate that buckles before its full load still has a strength ratio, which says so."""
    has_buckled = (of_bending == Status.UNSTABLE) | (of_bending == Status.NO_PATH)
    return jnp.where(has_buckled, int(Status.OK), of_bending)
