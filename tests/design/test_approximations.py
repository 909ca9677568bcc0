"""The model that a search runs on, against analyses of the real laminates and finite differences."""

import numpy as np
import pytest
from design_helpers import CARBON, PLATE, PLY, QUAD, load_of

import jaxplate as jp
from jaxplate._batch import machine
from jaxplate._design.approximation.surrogate import Surrogate
from jaxplate._design.search import subproblem

TAPE, GLASS, CORE = map(jp.material, ("T300/5208", "E-glass/epoxy", "PVC-H80"))
NAVIER = {"model": "clt", "solver": jp.Navier(), "accept_approximation": True}
HALF = jp.Stack([jp.Plies(CARBON, PLY, count=jp.Between(2, 6))], symmetry="symmetric")
BUCKLING = jp.BucklingFactor(jp.EdgeLoad(Nx=-1.0))


def surrogate_of(problem):
    ((_, layout),) = problem._layouts
    return layout, Surrogate(problem._requirements, layout, problem._search_method(layout), {})


def analysed(surrogate, inputs, ply=PLY):
    logarithms, model = surrogate.analyse(*(column[0] for column in inputs), ply)
    return surrogate.goals.values(logarithms), model.approximation


def test_a_few_gradients_foretell_classical_buckling_for_every_stack():
    """Each mode is linear in D, so its tangent is exact, even for angles that the analysed stack lacks."""
    layout, surrogate = surrogate_of(jp.Problem(HALF, PLATE, maximize=BUCKLING, **NAVIER))
    genes = layout.random(40, np.random.default_rng(0))
    real = np.array([load_of(layout.laminate(row)) for row in genes])
    for _ in range(4):
        excess = np.exp(surrogate.predictor()(genes)[:, 0]) / real - 1
        assert excess.min() > -1e-4
        analysed(surrogate, layout.inputs(genes[[excess.argmax()]]))
    np.testing.assert_allclose(np.exp(surrogate.predictor()(genes)[:, 0]), real, rtol=1e-4)


@pytest.mark.slow
def test_the_slopes_of_an_analysis_match_finite_differences():
    plies = [jp.Plies(GLASS, PLY, count=jp.Between(1, 3)), jp.Plies(CORE, 5e-3), jp.Plies(TAPE, PLY, count=2)]
    limits = [jp.Frequency() >= 1, jp.StrengthRatio(jp.UniformLoad(2e4), jp.EdgeLoad(Nx=-2e4)) >= 1]
    plate = jp.Plate(0.3, 0.2, "SCSS", added_mass=0.4)
    problem = jp.Problem(
        jp.Stack(plies), plate, minimize=jp.Mass(), subject_to=limits, a=jp.Between(0.2, 0.3)
    )
    layout, surrogate = surrogate_of(problem)
    rng = np.random.default_rng(0)
    inputs = layout.inputs(layout.random(1, rng))
    moves = [own * rng.normal(size=own.shape) for own in inputs]
    up, down = (
        analysed(surrogate, [x + h * dx for x, dx in zip(inputs, moves, strict=True)])[1]
        for h in (1e-5, -1e-5)
    )
    change = analysed(surrogate, inputs)[1].slopes @ np.hstack(moves)[0]
    np.testing.assert_allclose(change, (up.values - down.values) / 2e-5, rtol=5e-3)


@pytest.mark.slow
def test_the_search_sees_an_unsymmetric_stack_bend_under_tension():
    strength = jp.StrengthRatio(edge_load=jp.EdgeLoad(Nx=1e5))
    stack = jp.Stack([jp.Plies(TAPE, 4 * PLY, count=2)])
    _, surrogate = surrogate_of(jp.Problem(stack, PLATE, maximize=strength, solver=jp.Ritz(13)))
    inputs = np.array([[0.0, 90.0]]), np.full((1, 2), 4 * PLY), np.zeros((1, 0))
    verdict = strength(jp.Laminate(TAPE, [0, 90], 4 * PLY), PLATE)
    assert analysed(surrogate, inputs, 4 * PLY)[0][0] == pytest.approx(float(verdict), rel=0.03)


def lightest(**options):
    limits = [BUCKLING >= 4e3, jp.Frequency() >= 40]
    rules = jp.Rules(angles=QUAD)
    return jp.Problem(HALF, PLATE, minimize=jp.Mass(), subject_to=limits, rules=rules, **options)


@pytest.mark.slow
def test_few_designs_are_analysed_and_the_winner_is_verified_once():
    seen = []
    result = jp.optimize(lightest(), progress=seen.append)
    assert result.feasible and result.history.evaluations[-1] < 20
    assert [own.stage for own in seen].count("verify") == 1
    assert np.all(np.diff([own.share for own in seen]) >= 0) and 0.6 < seen[-1].share <= 1
    buckling, frequency = result.margins
    assert (buckling.mode, frequency.mode) == ("overall buckling", "")
    assert all(margin.margin < 0.1 for margin in result.margins if margin.active)


@pytest.mark.slow
def test_on_an_accelerator_the_starts_are_one_batch(monkeypatch):
    batches, evaluate = [], subproblem._rows_and_slopes
    monkeypatch.setattr(machine, "is_cpu", lambda: False)
    monkeypatch.setattr(
        subproblem, "_rows_and_slopes", lambda *own: batches.append(len(own[2])) or evaluate(*own)
    )
    assert jp.optimize(lightest(**NAVIER), starts=21, steps=4).feasible and set(batches) == {21}
