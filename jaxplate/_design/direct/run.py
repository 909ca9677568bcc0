"""The design of a plate with many stacks, from its random starts to its `Optimum`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxplate._analysis.manufacture import least_steering_radius, steepest_taper
from jaxplate._assess.margins import margin_of
from jaxplate._assess.method import Method
from jaxplate._assess.verdict import assess_by
from jaxplate._core.interrupts import stop_if_interrupted, watching_interrupts
from jaxplate._design.approximation.goals import Rank
from jaxplate._design.direct.analysis import DirectAnalysis, direct_method
from jaxplate._design.direct.search import DirectSearch, best_counts, default_effort, random_start
from jaxplate._design.direct.space import DetailSpace
from jaxplate._design.problem import Problem
from jaxplate._design.result.optimum import Candidate, History, Optimum, Progress
from jaxplate._design.result.remarks import doubts, headline
from jaxplate._design.run import SAFETY, NoAnswerError, Settings
from jaxplate._design.search.context import Entry
from jaxplate._design.search.subproblem import Point
from jaxplate._design.verify.verifier import Verdict, Verifier, unverified
from jaxplate._errors import InputError

_WORTH_A_SEARCH = 0.01  # a change of a limit's correction
_STEPS_AFTER_A_VERDICT = 10
_STEPS_FOR_A_COUNT = 8
_RUNS_PER_START = 25  # about so many analyses follow from each
_TOO_FEW_TERMS = 1.2  # the terms that a design needs, over those of its search
_SHARES = {"gradient": 0.5, "finish": 0.7, "discrete": 0.85, "verify": 1.0}  # of the run, at each stage's end


def design_directly(problem: Problem, settings: Settings) -> Optimum:
    if settings.optimizer is not None:
        raise InputError(
            "A plate with stiffeners, zones, steered plies or a taper is searched without an Optax optimizer."
        )
    run = _Run(problem, settings)
    try:
        with watching_interrupts(postponed=True):
            run.search()
    except KeyboardInterrupt:
        if run.leader is None:
            raise
        return run.result(interrupted=True)
    return run.result(interrupted=False)


class _Found(NamedTuple):
    """A design, with the search that knows its numbers of stiffeners and its terms."""

    search: DirectSearch
    point: Point

    @property
    def rank(self) -> Rank:
        return self.search.rank(self.point)


class _Run:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        assert problem._details_space is not None
        self._problem, self._settings, self._space = problem, settings, problem._details_space
        effort, rng = default_effort(self._space), np.random.default_rng(settings.seed)
        starts = (random_start(self._space, rng) for _ in range(settings.starts or effort.starts))
        self._starts, self._steps = [x for x in starts if x is not None], settings.steps or effort.steps
        if not self._starts:
            raise InputError("No places and sizes were found at which the zones keep clear of each other.")
        self._analyses: list[DirectAnalysis] = []
        self._search = self._search_of(self._space, self._starts[0], _RUNS_PER_START * len(self._starts))
        self.leader: _Found | None = None  # the best that has been analysed
        self._start: _Found | None = None
        self._loose: _Found | None = None
        self._verified: tuple[Point, Verdict] | None = None
        self._entries: list[Entry] = []
        self._share = 0.0

    def _method_for(self, space: DetailSpace, x: np.ndarray) -> Method:
        problem = self._problem
        given = Method(problem.model, problem.solver)
        return direct_method(given, problem.accept_approximation, problem._requirements, space, x)

    def _search_of(self, space: DetailSpace, x: np.ndarray, runs: int = _RUNS_PER_START) -> DirectSearch:
        """Return a search with terms that suit the design `x`."""
        self._analyses.append(
            DirectAnalysis(self._problem._requirements, space, self._method_for(space, x), x, runs)
        )
        return DirectSearch(space, self._analyses[-1], self._announce)

    def _with_the_best_counts(self, loose: Point) -> Point:
        """Size the design again for other numbers of stiffeners, and go on with the best of them."""
        found = {self._search.space.counts: (self._search, loose)}

        def merit(counts: tuple[int, ...], nearest: tuple[int, ...]) -> float:
            if counts not in found:
                x = found[nearest][1].x
                self._search = self._search_of(self._space.with_counts(counts), x)
                found[counts] = self._search, self._search.improved(x, _STEPS_FOR_A_COUNT, "gradient")
            return float(found[counts][0].analysis.goals.merit(found[counts][1].rows))

        self._search, loose = found[best_counts(self._space.counts, self._space.choices_of_count, merit)]
        # Sizing may have made a wall so thin that it buckles in waves which the terms cannot follow.
        needed, had = self._method_for(self._search.space, loose.x).terms, self._search.analysis.method.terms
        if self._search.space.build(loose.x)[1]._is_shell and np.any(
            np.divide(needed or 0, had or 1) > _TOO_FEW_TERMS
        ):
            self._search = self._search_of(self._search.space, loose.x)
        elif len(found) == 1:
            return loose
        return self._search.improved(loose.x, _STEPS_FOR_A_COUNT, "finish")

    def search(self) -> None:
        """Search, and verify. If the verdict differs from the analysis, correct that and search again."""
        if (loose := self._search.relaxed(self._starts, self._steps)) is None:
            self._explain_failure()
            return
        loose = self._with_the_best_counts(loose)
        problem, search = self._problem, self._search
        requirements, goals, method = problem._requirements, search.analysis.goals, search.analysis.method
        accepted = Method(problem.model, method.solver) if problem.accept_approximation else None
        verifier = Verifier(requirements, method, accepted)
        for safety in SAFETY:
            self._loose, point = _Found(search, loose), search.whole(loose)
            self._announce("verify", point)
            values = goals.values(point.design.logarithms)
            verdict = verifier.judge(*search.space.build(point.x, is_laid=True), values)
            has_passed = self._verified is not None and self._verified[1].passed
            if self._verified is None or self._rank(point, verdict) < self._rank(*self._verified):
                self._verified = point, verdict
            is_refuted, before = (
                search.rank(point).violation == 0 and not verdict.passed,
                goals.correction.copy(),
            )
            goals.correct(point.design.logarithms, verdict.judged(requirements), safety * is_refuted)
            change = np.abs(goals.correction - before)[goals.objectives :].max(initial=0.0)
            if has_passed or not change > (0.0 if is_refuted else _WORTH_A_SEARCH):
                break
            loose = search.improved(loose.x, _STEPS_AFTER_A_VERDICT, "finish")

    def _rank(self, point: Point, verdict: Verdict) -> tuple[float, ...]:
        goals = self._search.analysis.goals
        rows = goals.judged_rows(verdict.judged(self._problem._requirements))
        return goals.rank(rows, len(self._broken_rules(_Found(self._search, point))))

    def _explain_failure(self) -> None:
        laminate, plate = self._space.build(self._starts[0])
        try:
            assess_by(
                self._search.analysis.method, laminate, plate, self._problem._requirements.responses
            )._require_answers()
        except InputError as error:
            raise NoAnswerError(str(error)) from None
        raise NoAnswerError("The responses have no usable value or gradient at any of the starting designs.")

    def _announce(self, stage: str, point: Point) -> None:
        found, count = _Found(self._search, point), sum(analysis.count for analysis in self._analyses)
        if point.is_sound:
            self._start = self._start or found
            self.leader = min(self.leader or found, found, key=lambda each: each.rank)
        self._share += max(_SHARES[stage] - self._share, 0.0) * (0.3 if stage == "verify" else 0.02)
        if (best := self.leader) is not None and stage != "verify":
            goals, rows = best.search.analysis.goals, best.point.rows
            objective = float(goals.objective_value(goals.values(best.point.design.logarithms)))
            violation = float(np.expm1(rows[goals.objectives :].max())) if best.rank.violation else 0.0
            self._entries.append(Entry(stage, count, objective, violation))
        if (report := self._settings.progress) is not None:
            candidate, is_within = best and self._candidate(best), best is not None and best.rank.is_feasible
            report(
                Progress(
                    stage, count, count + 1, count, candidate, is_within, self._is_continuous, (), self._share
                )
            )
        stop_if_interrupted()

    @property
    def _is_continuous(self) -> bool:
        return not any(variable.levels for variable in self._space.variables.all)

    def _candidate(self, found: _Found, verdict: Verdict | None = None) -> Candidate:
        (search, point), names = found, self._problem._requirements.names
        goals = search.analysis.goals
        values = goals.values(point.design.logarithms) if verdict is None else verdict.values
        laminate, plate = (
            search.space.build(point.x) if verdict is None else (verdict.laminate, verdict.plate)
        )
        named = dict(zip(names, map(float, values), strict=False))  # some are only implied
        return Candidate(laminate, float(goals.objective_value(values)), named, plate=plate)

    def _broken_rules(self, found: _Found) -> tuple[str, ...]:
        """Return the stacking rules that any stack breaks, and the limits of manufacture."""
        rules, space = self._problem._rules, found.search.space
        laminate, plate = space.build(found.point.x, is_laid=True)
        broken = list(rules.check(laminate))
        for index, zone in list(enumerate(plate.zones))[len(self._problem.plate.zones) :]:
            own = replace(rules, symmetric=rules.symmetric and zone.flush == "mid-plane")
            broken += [f"{text[:-1]}, in zone {index + 1}." for text in own.check(zone.laminate)]
        for index, stiffener in list(enumerate(plate.stiffeners))[len(self._problem.plate.stiffeners) :]:
            broken += [f"{text[:-1]}, in stiffener {index + 1}." for text in rules.check(stiffener.laminate)]
        limits = [
            ("least_radius", space.steered and space.steered.least_radius, least_steering_radius, False),
            ("steepest", space.tapered and space.tapered.steepest, steepest_taper, True),
        ]
        for name, bound, measure, is_upper in limits:
            if bound and (margin := margin_of(float(measure(laminate, plate)), bound, is_upper)) < -1e-9:
                broken.append(f"{name}: it is missed by {-100 * margin:.3g} %.")
        return tuple(broken)

    def result(self, interrupted: bool) -> Optimum:
        problem, requirements = self._problem, self._problem._requirements
        found, verdict = self.leader, None
        if self._verified is not None:
            found, verdict = _Found(self._search, self._verified[0]), self._verified[1]
        assert found is not None
        best, is_laid = self._candidate(found, verdict), verdict is not None or self._is_continuous
        assert best.plate is not None
        verdict = verdict or unverified(
            requirements, best.laminate, best.plate, np.array(list(best.values.values()))
        )
        margins, broken = verdict.margins(requirements), self._broken_rules(found) if is_laid else ()
        feasible = (
            bool(verdict.checks) and verdict.passed and not broken and not np.isnan(verdict.values).any()
        )
        loose = self._candidate(self._loose) if self._loose and feasible and not self._is_continuous else None
        stages, *columns = zip(*self._entries, strict=True)
        notes = ["The plate's own zones stay as they are, and are not blended with the new stack."] * bool(
            problem.plate.zones
        )
        searched, sign = self._candidate(found).objective, found.search.analysis.goals.sign[0]
        return Optimum(
            laminate=best.laminate,
            objective=best.objective,
            values=best.values,
            plate=best.plate,
            feasible=feasible,
            message=headline(problem, verdict, margins, broken, feasible, interrupted, is_laid),
            margins=margins,
            broken_rules=broken,
            verification=verdict.checks,
            start=self._start and self._candidate(self._start),
            continuous=loose,
            rule_cost=None if loose is None else max(sign * (searched / loose.objective - 1), 0.0),
            runners_up=(),
            history=History(requirements.objective_name, stages, *map(np.array, [*columns, []])),
            notes=(*notes, *doubts(problem, verdict, margins)),
            interrupted=interrupted,
            unchecked=() if verdict.assessment is None else verdict.assessment.unchecked,
        )
