"""The design of a plate with many stacks, from its random starts to its `Optimum`."""

from dataclasses import replace

import numpy as np

from jaxplate._analysis.manufacture import least_steering_radius, steepest_taper
from jaxplate._assess.margins import margin_of
from jaxplate._assess.method import Method
from jaxplate._assess.verdict import assess_by
from jaxplate._core.interrupts import stop_if_interrupted, watching_interrupts
from jaxplate._design.direct.analysis import DirectAnalysis, direct_method
from jaxplate._design.direct.search import DirectSearch, default_effort, random_start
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
_SHARES = {"gradient": 0.5, "finish": 0.7, "discrete": 0.85, "verify": 1.0}  # of the run, at each stage's end


def design_directly(problem: Problem, settings: Settings) -> Optimum:
    if settings.optimizer is not None:
        raise InputError(
            "A plate with zones, steered plies or a taper is searched without an Optax optimizer."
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


class _Run:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        assert problem._details_space is not None
        self._problem, self._settings, self._space = problem, settings, problem._details_space
        effort, rng = default_effort(self._space), np.random.default_rng(settings.seed)
        starts = (random_start(self._space, rng) for _ in range(settings.starts or effort.starts))
        self._starts, self._steps = [x for x in starts if x is not None], settings.steps or effort.steps
        if not self._starts:
            raise InputError("No places and sizes were found at which the zones keep clear of each other.")
        requirements, given = problem._requirements, Method(problem.model, problem.solver)
        method = direct_method(
            given, problem.accept_approximation, requirements, self._space, self._starts[0]
        )
        self._analysis = DirectAnalysis(requirements, self._space, method, self._starts[0])
        self._search = DirectSearch(self._space, self._analysis, self._announce)
        accepted = Method(problem.model, method.solver) if problem.accept_approximation else None
        self._verifier = Verifier(requirements, method, accepted)
        self.leader: Point | None = None  # the best that has been analysed
        self._start: Point | None = None
        self._loose: Point | None = None
        self._verified: tuple[Point, Verdict] | None = None
        self._entries: list[Entry] = []
        self._share = 0.0

    def search(self) -> None:
        """Search, and verify. If the verdict differs from the analysis, correct that and search again."""
        search, goals, requirements = self._search, self._analysis.goals, self._problem._requirements
        if (loose := search.relaxed(self._starts, self._steps)) is None:
            self._explain_failure()
            return
        for safety in SAFETY:
            self._loose, point = loose, search.whole(loose)
            self._announce("verify", point)
            values = goals.values(point.design.logarithms)
            verdict = self._verifier.judge(*self._space.build(point.x, is_laid=True), values)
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
        goals = self._analysis.goals
        rows = goals.judged_rows(verdict.judged(self._problem._requirements))
        return goals.rank(rows, len(self._broken_rules(point.x)))

    def _explain_failure(self) -> None:
        laminate, plate = self._space.build(self._starts[0])
        try:
            assess_by(
                self._analysis.method, laminate, plate, self._problem._requirements.responses
            )._require_answers()
        except InputError as error:
            raise NoAnswerError(str(error)) from None
        raise NoAnswerError("The responses have no usable value or gradient at any of the starting designs.")

    def _announce(self, stage: str, point: Point) -> None:
        goals, rank = self._analysis.goals, self._search.rank
        if point.is_sound:
            self._start = self._start or point
            self.leader = min(self.leader or point, point, key=rank)
        self._share += max(_SHARES[stage] - self._share, 0.0) * (0.3 if stage == "verify" else 0.02)
        if (best := self.leader) is not None and stage != "verify":
            objective = float(goals.objective_value(goals.values(best.design.logarithms)))
            violation = float(np.expm1(best.rows[goals.objectives :].max())) if rank(best).violation else 0.0
            self._entries.append(Entry(stage, self._analysis.count, objective, violation))
        if (report := self._settings.progress) is not None:
            candidate, is_within = best and self._candidate(best), best is not None and rank(best).is_feasible
            count = self._analysis.count
            report(
                Progress(
                    stage, count, count + 1, count, candidate, is_within, self._is_continuous, (), self._share
                )
            )
        stop_if_interrupted()

    @property
    def _is_continuous(self) -> bool:
        return not any(variable.levels for variable in self._space.variables.all)

    def _candidate(self, point: Point, verdict: Verdict | None = None) -> Candidate:
        goals, names = self._analysis.goals, self._problem._requirements.names
        values = goals.values(point.design.logarithms) if verdict is None else verdict.values
        laminate, plate = self._space.build(point.x) if verdict is None else (verdict.laminate, verdict.plate)
        named = dict(zip(names, map(float, values), strict=False))  # some are only implied
        return Candidate(laminate, float(goals.objective_value(values)), named, plate=plate)

    def _broken_rules(self, x: np.ndarray) -> tuple[str, ...]:
        """Return the stacking rules that any stack breaks, and the limits of manufacture."""
        (laminate, plate), rules, space = (
            self._space.build(x, is_laid=True),
            self._problem._rules,
            self._space,
        )
        broken = list(rules.check(laminate))
        for index, zone in list(enumerate(plate.zones))[len(self._problem.plate.zones) :]:
            own = replace(rules, symmetric=rules.symmetric and zone.flush == "mid-plane")
            broken += [f"{text[:-1]}, in zone {index + 1}." for text in own.check(zone.laminate)]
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
        point, verdict = self._verified or (self.leader, None)
        assert point is not None
        best, is_laid = self._candidate(point, verdict), verdict is not None or self._is_continuous
        assert best.plate is not None
        verdict = verdict or unverified(
            requirements, best.laminate, best.plate, np.array(list(best.values.values()))
        )
        margins, broken = verdict.margins(requirements), self._broken_rules(point.x) if is_laid else ()
        feasible = (
            bool(verdict.checks) and verdict.passed and not broken and not np.isnan(verdict.values).any()
        )
        loose = self._candidate(self._loose) if self._loose and feasible and not self._is_continuous else None
        stages, *columns = zip(*self._entries, strict=True)
        notes = ["The plate's own zones stay as they are, and are not blended with the new stack."] * bool(
            problem.plate.zones
        )
        searched, sign = self._candidate(point).objective, self._analysis.goals.sign[0]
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
