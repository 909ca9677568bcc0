"""The design of one panel with one choice of materials: relaxation, discrete search, verdict, correction."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np

from jaxplate._assess.method import Method
from jaxplate._assess.verdict import assess_by
from jaxplate._core.checks import require_x64
from jaxplate._core.interrupts import stop_if_interrupted
from jaxplate._core.plain import whole_number
from jaxplate._design.approximation.goals import Rank
from jaxplate._design.approximation.method import better_method, is_best_model
from jaxplate._design.approximation.surrogate import Design, Knowledge, Surrogate
from jaxplate._design.problem import Problem
from jaxplate._design.result.optimum import Optimum, Progress
from jaxplate._design.result.summary import Findings, snapshot, summarise
from jaxplate._design.search.context import Search, effort_for
from jaxplate._design.search.continuous import ROUNDS, ContinuousSearch
from jaxplate._design.search.descent import Optimizer
from jaxplate._design.search.discrete import DiscreteSearch
from jaxplate._design.space.layout import Layout
from jaxplate._design.space.spaces import relaxed
from jaxplate._design.verify.sampling import Sampler
from jaxplate._design.verify.verifier import Verdict, Verifier
from jaxplate._errors import InputError

MAX_STARTS = 10_000
# Added to a correction after each failed verdict, since the next design will need a slightly different one.
SAFETY = (3e-4, 1e-3, 4e-3, 1.5e-2, 3e-2, 6e-2, 0.12)
# Few terms alone are up to about 3 % off, which a constant correction mends. More than that varies by design.
_MISLEADING = 0.04
# A smaller gain in the objective is not worth another verdict.
_WORTH_VERIFYING = 1e-3
_ROUGH_GAIN = 0.02  # nor one of this size another round of the relaxation
# How far the run is at the start of the relaxation, the discrete search and the verdict, and at the end.
_SHARES = (0.0, 0.35, 0.6, 1.0)


class Settings(NamedTuple):
    """The arguments of `optimize`, and what its searches have learned."""

    seed: int
    starts: int | None
    optimizer: Optimizer | None
    steps: int | None
    progress: Callable[[Progress], None] | None
    knowledge: Knowledge
    seeks_continuous: bool = True  # the optimum of the relaxation, which only a report or a caller reads


def checked_settings(
    seed: int,
    starts: int | None,
    optimizer: Optimizer | None,
    steps: int | None,
    progress: Callable[[Progress], None] | None,
) -> Settings:
    require_x64()
    if optimizer is not None and not (hasattr(optimizer, "init") and hasattr(optimizer, "update")):
        raise InputError(f"optimizer must be an Optax optimiser such as optax.adam(0.1), got {optimizer!r}.")
    starts = None if starts is None else whole_number("starts", starts, 1, MAX_STARTS)
    steps = None if steps is None else whole_number("steps", steps, 1, 1_000_000)
    reached = 0.0

    def report(own: Progress) -> None:
        """A run may take several searches, and its share never falls."""
        nonlocal reached
        assert progress is not None
        reached = max(reached, own.share)
        progress(replace(own, share=reached))

    return Settings(whole_number("seed", seed, 0, 2**63), starts, optimizer, steps, progress and report, {})


class NoAnswerError(InputError):
    """No start of a search could be analysed."""


class Run:
    """Each call of `advance` takes the run one stage further, so that a contest can drop it early."""

    def __init__(self, problem: Problem, layout: Layout, settings: Settings) -> None:
        self._problem, self._layout, self._settings = problem, layout, settings
        self.stage, self.share, self.findings = 0, 0.0, Findings()
        self._rng = np.random.default_rng(settings.seed)
        self._equip(problem._search_method(layout))
        # An accepted approximation has no error to hide a small gain in.
        self._tolerance = 1e-7 if problem.accept_approximation or self.search.surrogate.is_exact else 1e-4
        self._gain = max(20 * self._tolerance, 1e-4)  # that is worth a round on the model

    @property
    def is_finished(self) -> bool:
        return self.stage == len(_SHARES) - 1

    def advance(self) -> None:
        (self._relax, self._search, self._settle)[self.stage]()
        self.stage += 1

    def prospect(self) -> Rank:
        """Return the best that the run may come to. The objective is signed, but not scaled."""
        goals, verdict = self.search.goals, self.findings.verdict
        if verdict is not None:
            rank, values = self._rank(verdict), verdict.values
        else:
            design = self._leader() if self.stage > 1 else self._relaxation.hope or self.search.best
            assert design is not None
            rank, values = self.search.rank(design), goals.values(design.logarithms)
        return rank._replace(objective=float(goals.sign[0] * goals.objective_value(values)))

    def result(self, interrupted: bool) -> Optimum:
        return summarise(self._problem, self.search, self.findings, interrupted)

    def _equip(self, method: Method) -> None:
        problem, layout, settings = self._problem, self._layout, self._settings
        has_choices = len(problem._layouts) > 1
        surrogate = Surrogate(
            problem._requirements, layout, method, settings.knowledge, shares_materials=has_choices
        )
        surrogate.fit_scales(layout.random(16, self._rng))
        effort = effort_for(surrogate)._replace(optimizer=settings.optimizer)
        effort = effort._replace(
            starts=settings.starts or effort.starts, steps=settings.steps or effort.steps
        )
        self.search = Search(surrogate, problem._rules, effort, self._rng, self._announce)
        loose = relaxed(layout, problem._rules) if layout.is_discrete else layout
        is_dear = any(response._is_solved for response in surrogate.goals.responses)
        self._relaxation = ContinuousSearch(self.search, loose, is_rough=layout.is_discrete and is_dear)
        self._discrete: DiscreteSearch | None = None
        accepted = Method(problem.model, method.solver) if problem.accept_approximation else None
        self._verifier = Verifier(problem._requirements, method, accepted)
        self._sampler = Sampler(problem, layout, method) if problem.robust else None
        self._verdicts: dict[bytes, Verdict] = {}

    def _relax(self) -> None:
        self._announce("gradient", 0, self.search.effort.steps)
        self._relaxation.begin()
        self.findings.start = self._relaxation.designs[0]
        if self.search.best is not None or self.search.surrogate.is_exact:
            if self._layout.is_discrete:
                # It only shows the discrete search where to begin, and a contest which run to take first.
                self._relaxation.improve(1 + (len(self._problem._layouts) > 1), _ROUGH_GAIN)
            else:
                self._relaxation.improve(ROUNDS, self._gain)
        if self.search.best is None:
            self._explain_failure()

    def _search(self) -> None:
        if not self._layout.is_discrete:
            self._relaxation.finish(self._tolerance, self._gain)
            return
        optima = [self._relaxation.incumbent, *filter(None, [self._relaxation.hope])]
        self._discrete = self._discrete or DiscreteSearch(self.search, optima)
        self._discrete.improve(self._tolerance)

    def _settle(self) -> None:
        """Verify the best design. If the verdict differs from the analysis, correct it and search again."""
        design = self._leader()
        if self._switched_to_a_better_method(design, self._judge(design)):
            self._relax()
            self._search()
        search, findings, failures = self.search, self.findings, 0
        candidate: Design | None = self._leader()
        for _ in SAFETY:
            if candidate is None:
                break
            claimed, verdict = search.rank(candidate), self._judge(candidate)
            if findings.verdict is None or self._rank(verdict, candidate) < self._rank(findings.verdict):
                findings.design, findings.verdict = candidate, verdict
            is_refuted, before = claimed.violation == 0 and not verdict.passed, search.goals.correction.copy()
            failures += not verdict.passed
            if findings.verdict.passed and failures > 1 and not verdict.passed:
                break
            if is_refuted or findings.design is candidate:
                judged = verdict.judged(self._problem._requirements)
                search.goals.correct(candidate.logarithms, judged, SAFETY[failures - 1] * is_refuted)
            change = np.abs(search.goals.correction - before)[search.goals.objectives :].max(initial=0)
            if candidate.breach == 0 and (is_refuted or change > _WORTH_VERIFYING):
                self._search()
            candidate = self._successor(0.0)
            if candidate is None and self._discrete is not None:
                # The correction varies from stack to stack, so one that misses by a part of it may pass.
                candidate = self._successor(0.003 + np.abs(search.goals.correction) / 2)
        self._look_back()

    def _successor(self, doubt: float | np.ndarray) -> Design | None:
        """Return a design that may beat the verified one, if its rows were better by `doubt`."""
        goals, kept, verdict = self.search.goals, self.findings.design, self.findings.verdict
        assert kept is not None and verdict is not None
        relief = doubt * (np.arange(len(goals.sign)) >= goals.objectives)
        to_beat = self._rank(verdict)
        if to_beat.is_feasible:
            to_beat = to_beat._replace(objective=self.search.rank(kept).objective)
        hopes = [
            (goals.rank(goals.rows(design.logarithms) - relief, design.breach), self.search.rank(design), at)
            for at, design in enumerate(self._designs())
            if design.genes.tobytes() not in self._verdicts
        ]
        # Without a design that meets the limits, only a clearly closer one is worth a verdict.
        gain = _WORTH_VERIFYING if to_beat.is_feasible else 0.05
        hopes = [own for own in hopes if own[0].beats(to_beat, gain)]
        return self._designs()[min(hopes)[-1]] if hopes else None

    def _designs(self) -> list[Design]:
        return (self._discrete or self._relaxation).designs

    def _leader(self) -> Design:
        return min(self._designs(), key=self.search.rank)

    def _rank(self, verdict: Verdict, design: Design | None = None) -> Rank:
        design, goals = design or self.findings.design, self.search.goals
        assert design is not None
        return goals.rank(goals.judged_rows(verdict.judged(self._problem._requirements)), design.breach)

    def _judge(self, design: Design) -> Verdict:
        """The exact solution is slow, and is spent only on a design that has passed without it."""
        if (key := design.genes.tobytes()) not in self._verdicts:
            self._announce("verify", len(self._verdicts), len(self._verdicts) + 1)
            laminate, plate = (
                design.layout.laminate(design.genes),
                design.layout.plate(design.genes, self._problem.plate),
            )
            verdict = self._verifier.judge(laminate, plate, self.search.goals.values(design.logarithms))
            if verdict.passed:
                verdict = self._verifier.with_second_opinions(verdict, with_exact=True)
            self._verdicts[key] = verdict if self._sampler is None else self._sampler.judge(design, verdict)
        return self._verdicts[key]

    def _switched_to_a_better_method(self, design: Design, verdict: Verdict) -> bool:
        """A constant correction cannot mend an analysis whose errors the search has learned to exploit."""
        goals, old, found = self.search.goals, self.search.surrogate.method, verdict.assessment
        # A search that cannot meet the limits even by its own analysis has exploited nothing.
        if self._problem.accept_approximation or self.search.rank(design).violation > 0 or found is None:
            return False
        places = goals.response[: goals.stated]
        claimed, real = (
            goals.judged_rows(own[places]) for own in (goals.values(design.logarithms), verdict.values)
        )
        decides = (np.arange(goals.stated) < goals.objectives) | (real > 0)
        # A stress between the search's points is no bias to exploit, and no terms mend a gap to `refined`.
        is_mendable = [
            goals.responses[at]._is_monotonic and not (is_best_model(old) and "refined" in found._methods[at])
            for at in places
        ]
        if not (worst := np.expm1(np.max((real - claimed)[decides & is_mendable], initial=0))) > _MISLEADING:
            return False
        method = better_method(old, self._problem._shapes)
        is_alike = method.model == old.model and type(method.solver) is type(old.solver)
        cause = "for want of terms" if is_alike else "through what that method leaves out"
        self.findings.notes.append(
            f"The best design by {old} was {worst:.0%} too optimistic, {cause}, "
            f"so the search was run again with {method}."
        )
        self._equip(method)
        return True

    def _look_back(self) -> None:
        """Collect what the report sets beside the result."""
        findings = self.findings
        findings.rivals = sorted(self._designs(), key=self.search.rank)
        if self._discrete is not None:
            findings.challenger = self._discrete.population.challenger()
            if findings.verdict is not None and findings.verdict.passed and self._settings.seeks_continuous:
                self._relaxation.improve(5, _ROUGH_GAIN)
                findings.continuous = self._relaxation.within_limits()

    def _explain_failure(self) -> NoReturn:
        layout, problem = self._layout, self._problem
        (heaviest,) = layout.extreme(heaviest=True)
        laminate, plate = layout.laminate(heaviest), layout.plate(heaviest, problem.plate)
        try:
            assess_by(
                self.search.surrogate.method, laminate, plate, problem._requirements.responses
            )._require_answers()
        except InputError as error:
            raise NoAnswerError(str(error)) from None
        raise NoAnswerError("The responses have no usable value or gradient at any of the starting designs.")

    def _announce(self, stage: str, done: int, total: int) -> None:
        # The number of batches is not known beforehand, so each closes a part of the gap that is left.
        self.share = max(self.share, _SHARES[self.stage])
        self.share += (_SHARES[self.stage + 1] - self.share) * {"gradient": 0.02, "verify": 0.3}.get(
            stage, 0.08
        )
        if (report := self._settings.progress) is not None:
            report(snapshot(self._problem, self.search, self.findings, stage, done, total, self.share))
        stop_if_interrupted()
