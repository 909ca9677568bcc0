"""`blend`: the stages from the panels of a part to its ply book."""

from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from jaxplate._analysis.arguments import make_setup, require_edge_load, require_support
from jaxplate._assess.method import Method
from jaxplate._core.checks import require_x64
from jaxplate._core.interrupts import stop_if_interrupted, watching_interrupts
from jaxplate._core.laminate import Laminate
from jaxplate._core.plain import number, require_type, whole_number
from jaxplate._core.plate import Plate
from jaxplate._design.blending import relaxation
from jaxplate._design.blending.batch import PanelBatch
from jaxplate._design.blending.binding import bind, broken_rules, notes_on
from jaxplate._design.blending.book import LaidPanel, PlyBook
from jaxplate._design.blending.drops import DropRules
from jaxplate._design.blending.moves import first_schedules
from jaxplate._design.blending.panels import Panel, borders_of, checked_panels
from jaxplate._design.blending.search import CHAINS, PartSearch, Report
from jaxplate._design.blending.space import PlySpace
from jaxplate._design.blending.verdicts import PanelJudge
from jaxplate._design.space.rules import Rules
from jaxplate._design.space.stack import Stack
from jaxplate._errors import InputError
from jaxplate._section.models import ModelLike
from jaxplate._solvers.options import Navier, Ritz

_MOST_EFFORT = 100


def blend(
    stack: Stack,
    panels: Sequence[Panel],
    *,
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

    `model` and `solver` are those of the search. Each panel is judged by `assess`, unless
    `accept_approximation` says that they are themselves the problem. `effort` scales the discrete search.
    `progress(stage, done, total)` is called along the way.
    """
    require_x64()
    require_type("stack", stack, Stack)
    require_type("rules", rules := Rules() if rules is None else rules, Rules)
    rng = np.random.default_rng(whole_number("seed", seed, 0, 2**32 - 1))
    if not 0 < number("effort", effort) <= _MOST_EFFORT:
        raise InputError(f"effort must be above 0 and at most {_MOST_EFFORT}, got {effort}.")
    panels = checked_panels(panels)
    borders, drops = borders_of(panels), DropRules(cover, max_drop, max_drop_run)
    space = PlySpace(stack, rules, bool(odd_counts))
    method = Method(
        model, solver, is_uncoupled=stack.symmetry == "symmetric", is_rough=not accept_approximation
    )
    for panel in panels:
        _require_fit(space, panel, method)

    def report(stage: str, done: int, total: int) -> None:
        stop_if_interrupted()
        if progress is not None:
            progress(stage, done, total)

    # The search's matrices are tiny, and BLAS threads would only wait for each other.
    with watching_interrupts(), threadpool_limits(1, "blas"):
        report("gradient", 0, relaxation.STEPS)
        batch, areas = PanelBatch(space, panels, method), np.array([panel._area for panel in panels])
        loose = relaxation.relax(space, batch, len(panels), rng, report)
        start = first_schedules(space, batch.slots.groups, loose.angles, loose.counts, CHAINS, rng)
        judge = PanelJudge(space, panels, method, accept_approximation)
        search = PartSearch(space, drops, areas, borders, batch, loose.tangents, judge, rng, report)
        placed = search.run(start, int(np.ceil(loose.counts / space.sides).sum(axis=1).max()), effort)

        bound = bind(space, panels, borders, placed)
        laid: list[LaidPanel] = []
        for panel, own, has_ply in zip(panels, placed, bound.covers, strict=True):
            laminate, real_plate = own.ruling.laminate, None
            if accept_approximation and panel.limits:
                report("real plates", len(laid), len(panels))
                real_plate = judge.real_plate(panel, laminate)
            mass = float(panel.plate._mass(space.areal_mass[bound.groups[has_ply]].sum()))
            ply_ids, met = tuple((np.flatnonzero(has_ply) + 1).tolist()), tuple(own.ruling.met.tolist())
            laid.append(LaidPanel(panel, laminate, ply_ids, mass, own.ruling.assessment, met, real_plate))
    return PlyBook(
        bound.plies,
        tuple(laid),
        tuple(broken_rules(space, drops, borders, bound, laid)),
        float(sum(map(Plate._mass, (panel.plate for panel in panels), loose.counts @ space.areal_mass))),
        tuple(notes_on(space, borders, bound, laid)),
    )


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
