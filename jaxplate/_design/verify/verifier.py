"""A design put through `assess`, with the exact 3D solution and the search's own model as second opinions."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from jaxplate._assess.accuracy import estimate
from jaxplate._assess.analyses import Analyses
from jaxplate._assess.assessment import Assessment
from jaxplate._assess.method import Method
from jaxplate._assess.quantity import Limit
from jaxplate._assess.verdict import assess
from jaxplate._batch import machine
from jaxplate._core.interrupts import stop_if_interrupted
from jaxplate._core.laminate import Laminate
from jaxplate._core.names import COUPLING_LIMIT, MAX_NAVIER_TERMS, NAVIER_EDGES
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import repeatable
from jaxplate._design.problem import Problem
from jaxplate._design.result.optimum import Check, Spread
from jaxplate._design.search.effort import is_best_model, sampling_method
from jaxplate._design.search.goals import Design, Goals, Rank
from jaxplate._design.verify.sampling import Sampler
from jaxplate._errors import InputError
from jaxplate._section.models import IteWF
from jaxplate._solvers.options import Navier

# They leave a ply's stress within 1 %, and cost a quarter of the default.
_STRESS_HARMONICS = 15


class Verdict(NamedTuple):
    design: Design
    values: np.ndarray  # of the responses, by the best analysis
    judged: np.ndarray  # for each row of the goals, the least favourable value that any analysis allows
    checks: tuple[Check, ...] = ()
    assessment: Assessment | None = None
    spreads: tuple[Spread, ...] = ()

    def rank(self, goals: Goals, target: int) -> Rank:
        objective, violation = goals.score(goals.scaled(self.judged, target))
        return Rank(self.design.breach, float(violation), float(objective))


def unverified(design: Design, goals: Goals) -> Verdict:
    return Verdict(design, design.values, design.values[goals.response])


class Verifier:
    """`assess` chooses the model and the terms, whichever the search has used."""

    def __init__(self, problem: Problem, searched: Method) -> None:
        self._problem, self._searched = problem, searched
        self._model = searched.model if isinstance(searched.model, IteWF) else None
        self._solved = np.array([response._is_solved for response in problem._responses])
        self.has_work = bool(self._solved.any())
        self._has_exact = self._solved & [not response._has_shear for response in problem._responses]
        self._has_exact &= problem.plate.edges in NAVIER_EDGES
        self._has_exact &= not problem.plate.point_masses
        # Its series cannot follow a local load, which `assess` hands to the refined model.
        self._has_exact &= [not response._has_local_load for response in problem._responses]
        self._exact = {at: _exact_method(problem, at) for at in np.flatnonzero(self._has_exact).tolist()}
        self._sampler = Sampler(problem, sampling_method(searched, problem)) if problem.robust else None
        # Whether a verdict on a response can differ from what the search found.
        self.is_uncertain = self._solved & (not problem.accept_approximation)
        self.is_uncertain |= [response in problem._deviations for response in problem._responses]
        self._verdicts: dict[tuple[int, bytes, int], Verdict] = {}

    def converged(self, design: Design) -> np.ndarray:
        """The values by `assess` alone."""
        return np.asarray(self._assess(design, [])._values) if self.has_work else design.values

    def rehearse(self, until: Callable[[], bool]) -> None:
        """Use a wait to trace the analyses of a verification, on a design that is likely to stand."""
        if machine.usable_cores() < 2:
            return
        layout = self._problem._layout
        (genes,), (turned,) = layout.extreme(heaviest=True), layout.random(1, np.random.default_rng(0))
        genes[: layout.angle_count] = turned[: layout.angle_count]
        analyses = Analyses(*self._built(Design(genes, layout, np.empty(0))), Method(self._model, None))
        responses = self._problem._responses
        steps: list[Callable[[], object]] = [
            *(partial(estimate, own, analyses, is_fixed=False) for own in responses if own._is_solved),
            *(partial(responses[at]._read, analyses.by(method)) for at, method in self._exact.items()),
        ]
        with repeatable(), suppress(InputError):  # it comes again later, if it concerns the real design
            for step in takewhile(lambda _: not until(), steps):
                stop_if_interrupted()
                step()

    def judge(self, design: Design, goals: Goals, target: int, with_exact: bool) -> Verdict:
        key = (id(design.layout), design.genes.tobytes(), target)
        if key not in self._verdicts:
            pairs = zip(self._problem.subject_to, goals.bounds[target], strict=True)
            limits = [Limit(limit.response, bound, limit.upper) for limit, bound in pairs]
            verdict = self._judge(design, goals, limits, with_exact)
            self._verdicts[key] = self._with_scatter(verdict, goals, limits)
        return self._verdicts[key]

    def _with_scatter(self, verdict: Verdict, goals: Goals, limits: list[Limit]) -> Verdict:
        if self._sampler is None:
            return verdict
        objectives, worst = np.split(verdict.judged, [goals.objectives])
        values = verdict.values[goals.response[goals.objectives :]]
        worst, spreads = self._sampler.judge(verdict.design, limits, values, worst)
        return verdict._replace(judged=np.concatenate([objectives, worst]), spreads=spreads)

    def _built(self, design: Design) -> tuple[Laminate, Plate]:
        layout = design.layout
        return layout.filled_laminate(design.genes), layout.plate(design.genes, self._problem.plate)

    def _assess(self, design: Design, limits: list[Limit]) -> Assessment:
        problem = self._problem
        return assess(*self._built(design), [*problem._responses, *limits], model=self._model)

    def _judge(self, design: Design, goals: Goals, limits: list[Limit], with_exact: bool) -> Verdict:
        problem = self._problem
        accepted = problem.accept_approximation or not self.has_work
        own_decides = accepted or not is_best_model(self._searched)
        checks = [self._check(f"search: {self._searched}", design.values, own_decides)]
        found = self._assess(design, limits)
        values, errors = np.asarray(found._values), None if accepted else np.asarray(found._errors)
        if self.has_work:
            checks.append(
                self._check(
                    "; ".join(dict.fromkeys(filter(None, found._methods))),
                    values,
                    not accepted,
                    self._solved,
                    errors,
                )
            )
        opinions = [design.values] * own_decides
        if self._exact and with_exact:
            exact, coupling = self._by_exact(design, found)
            checks.append(self._check("exact 3D, Navier", exact, not accepted, self._has_exact, coupling))
            # With coupling, the exact solution is that of a slightly different plate. It then counts only
            # for what coupling cannot explain.
            doubt = 1 + np.where(coupling > COUPLING_LIMIT, np.sqrt(np.abs(coupling)), 0.0)
            opinion = np.clip(values, exact / doubt, exact * doubt)
            opinions.append(np.where(self._has_exact & np.isfinite(exact), opinion, values))
        if problem.accept_approximation:
            return unverified(design, goals)._replace(checks=tuple(checks), assessment=found)
        rows = slice(goals.objectives, None)
        allowed = np.array([found._worst, *(opinion[goals.response[rows]] for opinion in opinions)])
        worst = np.where(goals.sign[rows] > 0, allowed.max(axis=0), allowed.min(axis=0))
        judged = np.concatenate([values[goals.response[: goals.objectives]], worst])
        return Verdict(design, values, judged, tuple(checks), found)

    @repeatable()
    def _by_exact(self, design: Design, found: Assessment) -> tuple[np.ndarray, np.ndarray]:
        """The values, and the coupling that the Navier solver hides in each."""
        values, coupling = design.values.copy(), np.zeros(len(design.values))
        assert found._details is not None
        for at, method in self._exact.items():
            # Its short waves serve again, and the search for the failing load starts from its answer.
            analyses = found._details.estimates[at].analyses
            reading = self._problem._responses[at]._read(analyses.by(method))
            values[at], coupling[at] = (
                reading.value,
                0.0 if reading.solution is None else reading.solution.coupling,
            )
        return values, coupling

    def _check(
        self,
        label: str,
        values: np.ndarray,
        decisive: bool,
        chosen: np.ndarray | None = None,
        errors: np.ndarray | None = None,
    ) -> Check:
        def named(numbers: np.ndarray) -> dict[str, float]:
            pairs = enumerate(self._problem._names)
            return {name: float(numbers[at]) for at, name in pairs if chosen is None or chosen[at]}

        return Check(label, named(values), {} if errors is None else named(errors), decisive)


def _exact_method(problem: Problem, response: int) -> Method:
    terms = {"buckling": _long_waves(problem), "strength": _STRESS_HARMONICS}
    return Method("exact", Navier(terms.get(problem._responses[response]._analysis)))  # type: ignore[arg-type]


def _long_waves(problem: Problem) -> tuple[int, int]:
    """The harmonics in which the plate as a whole may buckle. The buckling factor has short ones already."""
    materials, aspects = problem._layout.materials, [plate.a / plate.b for plate in problem._shapes]
    # A half-wave is at least (E2 / E1)^(1/4) of the other side.
    waves = max(max(m.E1 / m.E2, m.E2 / m.E1) for m in materials) ** 0.25
    m, n = (min(int(waves * aspect) + 2, MAX_NAVIER_TERMS) for aspect in (max(aspects), 1 / min(aspects)))
    return m, n
