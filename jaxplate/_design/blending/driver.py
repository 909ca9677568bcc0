"""`blend`: the stages from the panels of a part to its ply book."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from jaxplate._analysis.arguments import make_setup, require_edge_load, require_support
from jaxplate._assess.design_responses import Cost
from jaxplate._assess.method import Method
from jaxplate._assess.responses import Mass
from jaxplate._core.checks import require_x64
from jaxplate._core.interrupts import stop_if_interrupted, watching_interrupts
from jaxplate._core.laminate import Laminate
from jaxplate._core.plain import number, require_type, whole_number
from jaxplate._design.approximation.method import search_method
from jaxplate._design.approximation.surrogate import Surrogate
from jaxplate._design.blending.binding import book_of
from jaxplate._design.blending.book import PlyBook
from jaxplate._design.blending.drops import DropRules
from jaxplate._design.blending.model import PartModel
from jaxplate._design.blending.moves import first_schedules
from jaxplate._design.blending.panels import Panel, borders_of, checked_panels
from jaxplate._design.blending.search import CHAINS, PartSearch, Report
from jaxplate._design.blending.space import PlySpace
from jaxplate._design.requirements import Requirements
from jaxplate._design.search.context import Search, effort_for
from jaxplate._design.search.continuous import ContinuousSearch
from jaxplate._design.space.rules import Rules
from jaxplate._design.space.spaces import relaxed
from jaxplate._design.space.stack import Stack
from jaxplate._errors import InputError
from jaxplate._section.models import ModelLike
from jaxplate._solvers.options import Navier, Ritz

_MOST_EFFORT = 100


def blend(
    stack: Stack,
    panels: Sequence[Panel],
    *,
    minimize: Mass | Cost | None = None,
    rules: Rules | None = None,
    cover: int = 1,
    max_drop: int | None = None,
    max_drop_run: int | None = None,
    odd_counts: bool = False,
    model: ModelLike = "ite-wf",
    solver: Navier | Ritz | None = None,
    accept_approximation: bool = False,
    seed: int = 0,
    effort: float = 1.0,
    progress: Report | None = None,
) -> PlyBook:
    """The lightest ply book found in which each thinner neighbour is the thicker one with plies dropped.

    Every panel is a `stack` that obeys the `rules`, and each group has one material and one thickness.
    The outer `cover` plies of each face are never dropped. Between neighbours, at most `max_drop` plies
    end, and at most `max_drop_run` of them lie in a row. `odd_counts` lets a single ply of a mirrored
    stack lie on the mid-plane.

    With `minimize=Cost()`, it is the cheapest book, by the prices of the materials.

    `model` and `solver` are those of the search. Each panel is judged by `assess`, unless
    `accept_approximation` says that they are themselves the problem. `effort` scales the discrete search.
    `progress(stage, done, total)` is called along the way. Ctrl-C returns the best book so far, marked
    `interrupted`.
    """
    require_x64()
    require_type("stack", stack, Stack)
    require_type("rules", rules := Rules() if rules is None else rules, Rules)
    rng = np.random.default_rng(whole_number("seed", seed, 0, 2**32 - 1))
    if not 0 < number("effort", effort) <= _MOST_EFFORT:
        raise InputError(f"effort must be above 0 and at most {_MOST_EFFORT}, got {effort}.")
    if not isinstance(objective := Mass() if minimize is None else minimize, Mass | Cost):
        raise InputError(f"A ply book can minimize jaxplate.Mass() or jaxplate.Cost(), got {minimize!r:.60}.")
    panels = checked_panels(panels)
    borders, drops = borders_of(panels), DropRules(cover, max_drop, max_drop_run)
    space, given = PlySpace(stack, rules, bool(odd_counts), objective), Method(model, solver)
    for panel in panels:
        _require_fit(space, panel, given)
    requirements = [Requirements(panel.plate, (), True, tuple(panel.limits)) for panel in panels]
    responses, plates = [r for own in requirements for r in own.responses], [panel.plate for panel in panels]
    method = search_method(given, accept_approximation, responses, space.layout, plates)
    part = PartModel(space, requirements, method, given if accept_approximation else None)

    def report(stage: str, done: int, total: int) -> None:
        stop_if_interrupted()
        if progress is not None:
            progress(stage, done, total)

    search = PartSearch(space, drops, np.array([panel._area for panel in panels]), borders, part, rng, report)
    placed, optima, interrupted = search.placed, [], False
    try:
        # The search's matrices are tiny, and BLAS threads would only wait for each other.
        with watching_interrupts(), threadpool_limits(1, "blas"):
            for done, own in enumerate(requirements):
                report("gradient", done, len(panels))
                optima.append(_relaxed(space, replace(own, objectives=(objective,)), method, rng))
            angles, counts = map(np.array, zip(*optima, strict=True))
            search.run(first_schedules(space, angles, counts, CHAINS, rng), counts @ space.weight, effort)
            for at in [at for at, own in enumerate(requirements) if own.limits and accept_approximation]:
                report("real plates", at, len(panels))
                verdict = part.verifiers[at].with_second_opinions(placed[at].verdict, with_exact=False)
                placed[at] = placed[at]._replace(verdict=verdict)
    except KeyboardInterrupt:
        if not placed:
            raise
        interrupted = True
    loose = sum(
        panel.plate._mass(own @ space.areal_mass) for panel, (_, own) in zip(panels, optima, strict=True)
    )
    return book_of(search, panels, float(loose), interrupted)


def _relaxed(
    space: PlySpace, requirements: Requirements, method: Method, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the slots' angles and the groups' counts, not whole, that are best for one panel on its own."""
    surrogate = Surrogate(requirements, space.layout, method, {})
    loose = relaxed(space.layout, space.rules)
    effort = effort_for(surrogate)._replace(starts=4, chunk=4, steps=12)
    relaxation = ContinuousSearch(
        Search(surrogate, Rules(), effort, rng, lambda *_: None), loose, is_rough=True
    )
    relaxation.begin()
    relaxation.improve(rounds=2, gain=0.02)
    genes = relaxation.incumbent.genes
    return loose.inputs(genes[None])[0][0], genes[loose.thickness_gene] / space.thickness * space.most


def _require_fit(space: PlySpace, panel: Panel, method: Method) -> None:
    """In a batch the loads are traced, and a solver could no longer refuse them by name."""
    try:
        sample = Laminate(space.materials, space.angles[:, 0], space.thickness)
        setup = make_setup(sample, panel.plate, method.plate_model, method.solver)
        for response in (limit.response for limit in panel.limits):
            case = response._load_case
            if case.edge_load is not None and (response._is_solved or case.may_compress):
                require_edge_load("edge_load", case.edge_load, setup)
            if case.pressure is not None:
                require_support(panel.plate, "a transverse load")
    except InputError as error:
        raise InputError(f"Panel {panel.name!r}: {error}") from None
