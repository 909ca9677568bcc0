"""Many in-plane load cases: the screening finds what assessing every one finds."""

import numpy as np
import pytest
from pytest import approx

import jaxplate as jp
from jaxplate._assess.analyses import Analyses
from jaxplate._assess.method import Method
from jaxplate._assess.screening import estimates_of, screen
from jaxplate._assess.verdict import assess_with

CARBON, FOAM = jp.material("T300/5208"), jp.material("PVC-H80")
FORCES = np.random.default_rng(1).normal(0, 3e4, (16, 3))
LOADS = [jp.EdgeLoad(*row) for row in FORCES]
SOLID = jp.Laminate(CARBON, jp.parse_layup("[30/-45/0/90]s"), 0.25e-3)
SANDWICH = jp.Laminate(
    [CARBON, CARBON, FOAM, CARBON, CARBON], [0, 45, 0, 45, 0], [2e-4, 2e-4, 0.02, 2e-4, 2e-4]
)


@pytest.mark.parametrize(
    ("laminate", "edges"), [(SOLID, "SSSS"), pytest.param(SANDWICH, "CSSS", marks=pytest.mark.slow)]
)
def test_estimates_and_the_governing_case(laminate, edges):
    plate = jp.Plate(0.3, 0.2, edges)
    for kind in (jp.BucklingFactor, lambda load: jp.StrengthRatio(edge_load=load)):
        limits = [kind(load) >= 1 + at / 10 for at, load in enumerate(LOADS)]
        whole = jp.assess(laminate, plate, limits, model="ite-wf", solver=jp.Ritz(12))
        values, margins = (np.array(list(own.values()), float) for own in (whole.values, whole.margins))
        likely = values < 10 * values.min()
        assert screen(laminate, plate, limits).values[likely] == approx(values[likely], rel=0.02)
        kept = jp.governing(laminate, plate, [jp.Mass(), *limits])
        assert len(kept) <= 7 and limits[margins.argmin()] in kept and isinstance(kept[0], jp.Mass)


@pytest.mark.slow
@pytest.mark.parametrize("edges", ["SSSS", "CSFS"])
def test_the_bounds_err_to_the_safe_side_where_the_plate_curls(edges):
    laminate, plate = jp.Laminate(CARBON, [0, 90, 30], [2e-3, 2e-3, 1e-3]), jp.Plate(0.3, 0.2, edges)
    analyses = Analyses(laminate, plate, Method(None, None))
    for limit in (
        lambda load: jp.StrengthRatio(edge_load=load) >= 1,
        lambda load: jp.BucklingFactor(load) >= 1,
        lambda load: jp.Deflection(prestress=load) <= 1e-3,
    ):
        limits = [limit(load) for load in LOADS]
        reserves = np.array(list(assess_with(analyses, limits).margins.values())) + 1
        safe = estimates_of(analyses, limits).reserves.safe.min(axis=0)
        assert np.all(safe <= reserves)
        # A close bound spares a row that passes its full assessment. One that fails is assessed anyway.
        assert safe[reserves >= 1].min() > 0.5 * reserves[reserves >= 1].min()


def test_a_few_load_cases_all_stay():
    limits = [jp.BucklingFactor(load) >= 1 for load in LOADS[:12]]
    assert jp.governing(SOLID, jp.Plate(0.3, 0.2), limits) == limits


@pytest.mark.slow
def test_the_optimiser_meets_every_load_case():
    stack = jp.Stack(
        [jp.Plies(CARBON, jp.Between(1e-5, 2e-3), angle=angle) for angle in (0, 45, -45, 90)],
        symmetry="symmetric",
    )
    limits = [jp.StrengthRatio(edge_load=load) >= 1.5 for load in LOADS]
    problem = jp.Problem(stack, jp.Plate(0.3, 0.2), minimize=jp.Mass(), subject_to=limits)
    best = jp.optimize(problem)
    found = jp.assess(best.laminate, problem.plate, limits)
    assert best.feasible and 0 <= min(found.margins.values()) < 1e-3
    # The optimiser's margins have the error taken off, which is that of buckling where that comes first.
    assert [own.margin for own in best.margins] == approx(np.array(found._worst) / 1.5 - 1, abs=1e-6)
    assert "of the 16 limits" in best.notes[-1]


@pytest.mark.slow
def test_robust_limits_hold_in_the_load_cases_that_the_search_left_out():
    turns = np.radians(np.linspace(0, 90, 14))
    loads = [jp.EdgeLoad(Nx=3e5 * np.cos(turn), Ny=3e5 * np.sin(turn)) for turn in turns]
    plies = [jp.Plies(CARBON, jp.Between(1e-5, 2e-3), angle=angle) for angle in (0, 90)]
    scatter, limits = jp.Scatter(thickness=0.1), [jp.StrengthRatio(edge_load=load) >= 1.5 for load in loads]
    goal = {"minimize": jp.Mass(), "subject_to": limits, "robust": jp.Robust(scatter, 3, samples=40)}
    flat = {"model": "clt", "solver": jp.Navier(), "accept_approximation": True}
    best = jp.optimize(jp.Problem(jp.Stack(plies, symmetry="symmetric"), jp.Plate(0.3, 0.2), **goal, **flat))
    assert best.feasible and len(best.margins) == len(limits)
    # Four plies at 10 % leave each ratio at least 5 %, and three deviations of that are 15 %.
    assert all(own.value < 0.88 * best.values[own.name] for own in best.margins)
