"""One panel as a search sees it: the designs that were analysed, and a prediction for any other."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache
from types import ModuleType
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.stability import has_short_waves
from jaxplate._assess.analyses import Analyses
from jaxplate._assess.method import Method
from jaxplate._assess.quantity import Limit, Quantity
from jaxplate._assess.responses import BucklingFactor, Deflection, Frequency, Response
from jaxplate._assess.service import Expansion, Warpage
from jaxplate._assess.stresses import FibreStrain, StressResponse
from jaxplate._batch.sweep import sweep_with
from jaxplate._core.compiler import OptimisationLevel
from jaxplate._core.laminate import Laminate
from jaxplate._core.material import Material
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._design.approximation.evaluator import Analysis, Evaluator
from jaxplate._design.approximation.features import Stacks, features_of
from jaxplate._design.approximation.goals import Goals, Scales
from jaxplate._design.approximation.intermediates import Composition, composed, decomposed, key_for, sense_of
from jaxplate._design.approximation.probes import FEWEST_ANGLES, SITES, Probes, angles_for_strength
from jaxplate._design.approximation.tangents import (
    KEPT_TANGENTS,
    WIDEST_CAPACITY,
    Envelopes,
    Tangents,
    envelopes_of,
)
from jaxplate._design.approximation.totals import TOTALS, Totals, totals_of
from jaxplate._design.requirements import Requirements
from jaxplate._design.space.layout import Layout

# The buckling factor that a limit on a deflection implies. The search has fewer terms than the verdict.
_STABLE_ENOUGH = 1.03

Knowledge = dict[Hashable, Tangents]  # by the materials and the intermediate response


class Design(NamedTuple):
    genes: np.ndarray
    layout: Layout
    logarithms: np.ndarray  # of each response, as analysed or predicted
    breach: float = 0.0  # of the stacking rules


class Linearisation(NamedTuple):
    """The capacities at one analysed stack, and their exact slopes to its angles, thicknesses and sides."""

    values: Real
    slopes: Real
    inputs: Real

    def capacities(self, stacks: Stacks, features: Real, xp: ModuleType = np) -> Real:
        """Stand in for `Envelopes`, for sets of one stack."""
        inputs = xp.concatenate([stacks.angles, stacks.thicknesses[:, 0], stacks.sides], axis=-1)
        return (self.values + (inputs - self.inputs) @ self.slopes.T)[:, None]


class Model(NamedTuple):
    """The numbers from which the responses of any stack are predicted."""

    totals: Totals
    scales: Scales  # of the totals and the functions
    approximation: Envelopes | Linearisation
    composition: Composition
    order: Real  # of the responses among the totals, the functions and those that are approximated
    runs: Real

    def logarithms(self, stacks: Stacks, features: Real, of_functions: Real, xp: ModuleType = np) -> Real:
        """Return those of the responses, shape (sets, responses), for sets of one stack."""
        totals = self.totals.values(stacks.thicknesses[:, 0], stacks.sides)
        found = [self.scales.logarithms(xp.hstack([totals, of_functions]), xp)]
        if len(self.composition.places):
            found.append(
                self.composition.logarithms(self.approximation.capacities(stacks, features, xp)[:, 0], xp)
            )
        return xp.hstack(found)[:, self.order]


@dataclass(frozen=True)
class Shape:
    """What is not a number in a model. A call runs the functions on one stack's angles and thicknesses."""

    is_oriented: tuple[bool, ...]
    functions: tuple[Quantity, ...]
    materials: tuple[Material, ...] = ()  # this and the rest only if there are functions
    plate: Plate | None = None
    is_uncoupled: bool = False

    def __call__(self, stack: tuple[Array, Array]) -> Array:
        if not self.functions:
            return jnp.zeros(0)
        analyses = Analyses(
            Laminate(self.materials, *stack), self.plate, Method(None, None, is_uncoupled=self.is_uncoupled)
        )
        return jnp.stack([function._reading(analyses).value for function in self.functions])


# Equal shapes become one object, whose compiled functions then serve another search.
_shared_shape = lru_cache(maxsize=32)(Shape)


class Surrogate:
    """Totals are exact, a user's functions are run as they are, and all other responses are approximated.

    A continuous problem that needs no plate solution is so cheap that nothing in it is approximated.
    The panels of a `part` share that counter of their programs. Its search tries a million stacks on each, so
    every limited response is approximated.
    Surrogates that share their `knowledge` learn from each other's analyses.
    """

    def __init__(
        self,
        requirements: Requirements,
        layout: Layout,
        method: Method,
        knowledge: Knowledge,
        part: Counter[Hashable] | None = None,
        shares_materials: bool = False,
    ) -> None:
        self.layout, self.method = layout, method
        plate, slots, is_in_a_part = requirements.plate, layout.materials, part is not None
        sample = Analyses(Laminate(slots, np.zeros(len(slots)), 1.0), plate, method)
        implied = {
            r: limit for r in requirements.responses if (limit := implied_limit(r, sample)) is not None
        }
        self.goals = Goals(requirements, list(implied.values()))
        responses = self.goals.responses
        exact = requirements.objectives if is_in_a_part else responses
        totals = [r for r in exact if isinstance(r, TOTALS)]
        is_cheap = not (
            is_in_a_part or layout.is_discrete or layout.sides or has_short_waves(sample.laminate)
        )
        is_cheap &= not any(requirements.is_solved(r, method.is_uncoupled) for r in responses)
        functions = tuple(r for r in exact if isinstance(r, Response) or (is_cheap and r not in totals))
        approximated = [r for r in responses if r not in (*totals, *functions)]
        self.order = np.array([[*totals, *functions, *approximated].index(r) for r in responses], int)
        self.shape = _shared_shape(
            layout.is_oriented, functions, *(slots, plate, method.is_uncoupled) * bool(functions)
        )
        self._totals = totals_of(totals, slots, plate)
        self._intermediates, self.terms = decomposed(approximated, requirements.bounded_below, sample)
        # A table of efforts is too slow for a part, whose verdicts add plies where they are needed.
        has_tables = not is_in_a_part and any(isinstance(r, StressResponse) for r in approximated)
        angles = angles_for_strength(layout) if has_tables else FEWEST_ANGLES
        self._evaluator = Evaluator(
            Probes(layout, angles),
            plate,
            self._intermediates,
            part if part is not None else Counter(),
            shares_materials,
        )
        self.tangents = [
            knowledge.setdefault((slots, angles, key_for(own)), Tangents(_exponent(own.response)))
            for own in self._intermediates
        ]
        # For each intermediate: a response with the same logarithm, and the buckling that it rests on.
        self._scaled_like = np.zeros(len(self.tangents), int)
        self._stability, self._lacks_scales = {}, is_in_a_part
        for response, terms in zip(approximated, self.terms, strict=True):
            self._scaled_like[[place for place, *_ in terms]] = responses.index(response)
            if response in implied:
                of_buckling = self.terms[approximated.index(implied[response].response)]
                self._stability[terms[0][0]] = of_buckling[0][0]
        features = self.features(layout, layout.extreme(heaviest=True)).shape[-1]
        self.sizes = features, (len(layout.runs) * has_tables, SITES, angles)  # of a tangent and its table

    @property
    def is_exact(self) -> bool:
        """Whether nothing is approximated, so that a prediction is an analysis."""
        return not self.tangents

    def fit_scales(self, genes: np.ndarray) -> None:
        """Scale the user's functions to their values for some designs."""
        values = np.full((len(genes), len(self.order)), np.nan)
        places = [self.goals.responses.index(function) for function in self.shape.functions]
        values[:, places] = self._of_functions(self._stacks(*self.layout.inputs(genes)))
        self.goals.fit_scales(values)

    def features(self, layout: Layout, genes: np.ndarray) -> np.ndarray:
        return features_of(self._stacks(*layout.inputs(genes)), self.layout.is_oriented)[:, 0]

    def model(self, approximation: Envelopes | Linearisation | None = None) -> Model:
        """By default, return all that is known now, in shapes that never change."""
        approximation = approximation or envelopes_of(self.tangents, *self.sizes, count=KEPT_TANGENTS)
        scales = self.goals.scales.at(np.argsort(self.order)[: len(self.order) - len(self.terms)])
        return Model(
            self._totals, scales, approximation, composed(self.terms), self.order, self.layout.run_of_slot
        )

    def predictor(self, is_hopeful: bool = False, caution: float = 0.0) -> Callable[[np.ndarray], np.ndarray]:
        """Return a function from genes to the logarithms of the responses, with capacities less `caution`."""
        envelopes = envelopes_of(self.tangents, *self.sizes, is_hopeful)
        envelopes.offsets[0] -= caution
        model = self.model(envelopes)
        return lambda genes: self._logarithms(self._stacks(*self.layout.inputs(genes)), model)

    def analyse(
        self, angles: np.ndarray, thicknesses: np.ndarray, sides: np.ndarray, ply: float
    ) -> tuple[np.ndarray, Model]:
        """Analyse one stack with every slot filled, whose thinnest real ply is `ply`, and learn from it.

        Return the logarithms of its responses, and the model that has its exact values and slopes.
        """
        stack, inputs = (
            self._stacks(angles[None], thicknesses[None], sides[None]),
            np.r_[angles, thicknesses, sides],
        )
        if self.is_exact:
            return self._logarithms(stack, model := self.model())[0], model
        found = self._evaluator.analyse(angles, thicknesses, sides, ply)
        senses = np.array([sense_of(part.response) for part in self._intermediates])
        if self._lacks_scales:
            values, self._lacks_scales = np.full((1, len(self.order)), np.nan), False
            values[0, self._scaled_like] = found.values
            self.goals.fit_scales(values)
        scales = self.goals.scales.at(self._scaled_like)
        capacities = senses * scales.logarithms(found.values)
        is_smooth = np.abs(capacities) < WIDEST_CAPACITY
        rates = np.where(is_smooth, senses * scales.rates(found.values), 0.0)[:, None]
        slopes = {name: rates * own for name, own in found._asdict().items() if name.startswith("by_")}
        found = found._replace(values=capacities.clip(-WIDEST_CAPACITY, WIDEST_CAPACITY), **slopes)
        self._learn(stack, found)
        model = self.model(Linearisation(found.values, np.hstack(found[1:4]), inputs))
        return self._logarithms(stack, model)[0], model

    def _learn(self, stack: Stacks, found: Analysis) -> None:
        """Add the tangents of an analysis whose values and slopes are those of the capacities."""
        features, runs = features_of(stack, self.layout.is_oriented)[0, 0], self.layout.run_of_slot
        by_run = (found.by_thickness * stack.thicknesses[0]) @ (runs[:, None] == np.unique(runs))
        by_length = np.hstack([by_run, found.by_side * stack.sides])
        for place, tangents in enumerate(self.tangents):
            # The deflection of a buckled plate says nothing about that of a stable one.
            if place not in self._stability or found.values[self._stability[place]] > 0:
                slopes = np.r_[found.by_parameter[place], by_length[place]]
                efforts = found.efforts[place][: self.sizes[1][0]]
                tangents.learn(stack, features, found.values[place], slopes, by_length.shape[1], efforts)

    def _stacks(self, angles: np.ndarray, thicknesses: np.ndarray, sides: np.ndarray) -> Stacks:
        return Stacks(angles, thicknesses[:, None], self.layout.run_of_slot[None], sides)

    def _logarithms(self, stacks: Stacks, model: Model) -> np.ndarray:
        return model.logarithms(
            stacks, features_of(stacks, self.layout.is_oriented), self._of_functions(stacks)
        )

    def _of_functions(self, stacks: Stacks) -> np.ndarray:
        if not self.shape.functions:
            return np.zeros((len(stacks.angles), 0))
        inputs = stacks.angles, stacks.thicknesses[:, 0]
        return np.asarray(sweep_with(self.shape, inputs, None, OptimisationLevel.SOME))


def implied_limit(response: Quantity, sample: Analyses) -> Limit | None:
    """Return the limit on buckling without which a linear deflection or strain has no value."""
    if not isinstance(response, Deflection | FibreStrain) or response.large_deflection:
        return None
    loaded = sample.under(response._load_case)
    if not loaded.may_buckle or (
        isinstance(response, FibreStrain) and not response.stability and loaded.is_flat
    ):
        return None
    case = loaded.under(loaded.solvable_case).in_plane_case
    loads = {"environment": case.environment, "pressure": case.pressure, "face": case.face}
    return BucklingFactor(case.edge_load, **loads, condition=response.condition) >= _STABLE_ENOUGH  # type: ignore[arg-type]


def _exponent(response: Quantity) -> float:
    """Return the power of the capacity that is linear in the stiffness. A magnitude is so through zero."""
    if isinstance(response, Expansion | Warpage):
        return -1.0
    return 2.0 if isinstance(response, Frequency) else 1.0
