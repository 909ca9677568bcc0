"""The designs of a search, put before `verify`, and its verdicts in the terms of that search."""

from collections.abc import Callable, Iterator, Mapping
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
from jaxplate._assess.verdict import assess_by
from jaxplate._assess.verification import Verification, exact_method, verify, verifying_method
from jaxplate._batch import machine
from jaxplate._core.interrupts import stop_if_interrupted
from jaxplate._core.laminate import Laminate
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import repeatable
from jaxplate._design.problem import Problem
from jaxplate._design.result.optimum import Check, Spread
from jaxplate._design.search.effort import is_best_model, sampling_method
from jaxplate._design.search.goals import Design, Goals, Rank
from jaxplate._design.verify.sampling import Sampler
from jaxplate._errors import InputError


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
        self._method, self._solved = verifying_method(searched), problem._is_solved
        self.has_work = bool(self._solved.any())
        self._sampler = Sampler(problem, sampling_method(searched, problem)) if problem.robust else None
        # Whether a verdict on a response can differ from what the search found.
        self.is_uncertain = self._solved & (not problem.accept_approximation)
        self.is_uncertain |= [response in problem._deviations for response in problem._responses]
        self._verdicts: dict[tuple[int, bytes, int], Verdict] = {}

    def converged(self, design: Design) -> np.ndarray:
        """The values by `assess` alone."""
        if not self.has_work:
            return design.values
        return np.asarray(assess_by(self._method, *self._built(design), self._problem._responses)._values)

    def rehearse(self, until: Callable[[], bool]) -> None:
        """Use a wait to trace the analyses of a verification, on a design that is likely to stand."""
        if machine.usable_cores() < 2:
            return
        layout = self._problem._layout
        (genes,), (turned,) = layout.extreme(heaviest=True), layout.random(1, np.random.default_rng(0))
        genes[: layout.angle_count] = turned[: layout.angle_count]
        laminate, plate = self._built(Design(genes, layout, np.empty(0)))
        analyses = Analyses(laminate, plate, self._method)
        responses = [response for response in self._problem._responses if response._is_solved]
        steps: list[Callable[[], object]] = [
            partial(estimate, each, analyses, is_fixed=False) for each in responses
        ]
        for response in responses:
            if method := exact_method(response, laminate, plate):
                steps.append(partial(response._read, analyses.by(method)))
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
        assert verdict.assessment is not None
        values = np.asarray(verdict.assessment._judged)
        if self._problem.accept_approximation:
            values = worst
        worst, spreads = self._sampler.judge(verdict.design, limits, values, worst)
        return verdict._replace(judged=np.concatenate([objectives, worst]), spreads=spreads)

    def _built(self, design: Design) -> tuple[Laminate, Plate]:
        layout = design.layout
        return layout.filled_laminate(design.genes), layout.plate(design.genes, self._problem.plate)

    def _judge(self, design: Design, goals: Goals, limits: list[Limit], with_exact: bool) -> Verdict:
        problem = self._problem
        search_decides = (
            problem.accept_approximation or not self.has_work or not is_best_model(self._searched)
        )
        searched = design.values if search_decides else None
        verified = verify(
            self._method, *self._built(design), limits, problem._responses, searched, with_exact
        )
        found, checks = verified.assessment, tuple(self._checks(design, verified, search_decides))
        if problem.accept_approximation:
            return unverified(design, goals)._replace(checks=checks, assessment=found)
        values = np.asarray(found._values)
        judged = np.concatenate([values[goals.response[: goals.objectives]], verified.standing.values])
        return Verdict(design, values, judged, checks, found)

    def _checks(self, design: Design, verified: Verification, search_decides: bool) -> Iterator[Check]:
        names, found, decides = (
            self._problem._names,
            verified.assessment,
            not self._problem.accept_approximation,
        )

        def named(numbers: Mapping[int, float]) -> dict[str, float]:
            return {names[at]: float(number) for at, number in numbers.items()}

        yield Check(f"search: {self._searched}", named(dict(enumerate(design.values))), {}, search_decides)
        if self.has_work:
            solved = np.flatnonzero(self._solved).tolist()
            values, errors = (
                {at: float(column[at]) for at in solved} for column in (found._values, found._errors)
            )
            label = "; ".join(dict.fromkeys(filter(None, found._methods))) or "assess"
            yield Check(label, named(values), named(errors) if decides else {}, decides)
        if verified.exact.values:
            yield Check(
                "exact 3D, Navier", named(verified.exact.values), named(verified.exact.coupling), decides
            )
