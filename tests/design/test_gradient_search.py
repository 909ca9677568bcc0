import signal
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import optax
import pytest
from design_helpers import CARBON, PLATE, PLY, QUAD, buckling, critical_load, load_of
from scipy.optimize import linprog

import jaxplate as jp
from jaxplate._design.approximation.surrogate import Surrogate
from jaxplate._design.search.context import effort_for

BUCKLING = buckling()
LOAD = 1e5
QUICK = {"starts": 12, "steps": 25}


def thinnest(material=CARBON, plate=PLATE, response=BUCKLING, length=1.0, load=LOAD):
    plies = jp.Plies(material, jp.Between(1e-5 * length, 5e-3 * length), count=4)
    stack = jp.Stack([plies], symmetry="symmetric", balanced=True)
    return jp.Problem(stack, plate, minimize=jp.Thickness(), subject_to=[response >= load])


def best_angle_ply_load(ratio=0.0):
    """For a unit thickness. Without D16 and D26, one angle ±θ throughout is optimal."""
    angles = np.linspace(0, 90, 180_001)[:, None]
    return critical_load([CARBON], angles, np.ones_like(angles), PLATE, ratio, np).max()


LEAST = (LOAD / best_angle_ply_load()) ** (1 / 3)


@pytest.fixture(scope="module")
def optimum():
    return jp.optimize(thinnest(), **QUICK)


def test_reaches_an_optimum_that_lies_where_two_modes_cross(optimum):
    assert optimum.feasible and optimum.active == ("buckling",) and optimum.violated == ()
    assert load_of(optimum.laminate) >= LOAD
    assert optimum.objective == pytest.approx(LEAST, rel=3e-5)


def test_result_tells_its_story(optimum):
    history = optimum.history
    assert history.starts.shape == (26, 12) and set(history.stage) == {"gradient", "finish"}
    assert history.objective[-1] == pytest.approx(optimum.objective) and history.violation[-1] == 0
    assert np.all(np.diff(history.evaluations) > 0)
    assert optimum.start.values["buckling"] == pytest.approx(load_of(optimum.start.laminate))
    assert all(other.objective >= optimum.objective for other in optimum.runners_up)
    assert "active" in repr(optimum) and "buckling >= 100000" in repr(thinnest())


def test_the_seed_decides_the_result(optimum):
    again, other = jp.optimize(thinnest(), **QUICK), jp.optimize(thinnest(), seed=1, **QUICK)
    np.testing.assert_array_equal(again.laminate.angles, optimum.laminate.angles)
    assert not np.array_equal(other.start.laminate.angles, optimum.start.laminate.angles)


def test_units_change_nothing(optimum):
    carbon = jp.Material.transversely_isotropic(181e3, 10.3e3, 7.17e3, 0.28)
    plate = jp.Plate(300.0, 200.0)
    millimetres = jp.optimize(thinnest(carbon, plate, buckling(plate), 1e3, 100.0), **QUICK)
    np.testing.assert_allclose(millimetres.history.starts[:10], 1e3 * optimum.history.starts[:10], rtol=1e-6)
    assert millimetres.objective == pytest.approx(1e3 * LEAST, rel=3e-5)


@pytest.mark.parametrize("optimizer", [optax.rmsprop(0.05), optax.lbfgs()], ids=["rmsprop", "lbfgs"])
@pytest.mark.slow
def test_any_optax_optimiser_does_the_stepping(optimizer, optimum):
    result = jp.optimize(thinnest(), optimizer=optimizer, **QUICK)
    assert result.feasible and result.objective == pytest.approx(LEAST, rel=1e-4)
    last = result.history.starts[-1]
    assert np.median(np.abs(np.log(last / LEAST))) < 0.2 and not np.allclose(last, optimum.history.starts[-1])


@pytest.mark.slow
def test_a_list_as_the_objective_is_the_worst_load_case():
    stack = jp.Stack([jp.Plies(CARBON, 1 / 8, count=4)], symmetry="symmetric")
    result = jp.optimize(jp.Problem(stack, PLATE, maximize=[BUCKLING, buckling(ratio=2.0)]), **QUICK)
    assert list(result.values) == ["buckling 1", "buckling 2"]
    assert (
        result.objective == min(result.values.values()) == pytest.approx(best_angle_ply_load(2.0), rel=1e-4)
    )


def test_an_impossible_limit_is_named():
    problem = thinnest(load=1e9)
    result = jp.optimize(replace(problem, subject_to=[*problem.subject_to, jp.Mass() <= 100.0]), **QUICK)
    assert not result.feasible and result.violated == ("buckling",)
    assert "Infeasible" in result.message and "buckling" in result.message and "mass" not in result.message
    assert result.laminate.thickness == pytest.approx(8 * 5e-3)


def test_starts_that_fail_spoil_no_other():
    def fragile(laminate):
        value = BUCKLING.function(laminate)
        return jnp.where((laminate.thickness > 4e-3) | (jnp.abs(laminate.angles[0]) < 30), jnp.nan, value)

    result = jp.optimize(thinnest(response=jp.Response(fragile)), **QUICK)
    assert result.feasible and result.objective == pytest.approx(LEAST, rel=1e-4)
    with pytest.raises(jp.InputError, match="'never' has no usable value"):
        jp.optimize(thinnest(response=jp.Response(lambda lam: jnp.nan * lam.thickness, name="never")))


def test_a_function_of_either_sign_and_a_limit_of_zero():
    def twist(laminate):
        return jnp.sum(jnp.sin(jnp.radians(2 * laminate.angles)) * jnp.array([2.0, 1.0]))

    along = jp.Response(lambda laminate: jnp.cos(jnp.radians(2 * laminate.angles[0])) - 0.6)
    problem = jp.Problem(
        jp.Stack([jp.Plies(CARBON, PLY, count=2)]), PLATE, minimize=twist, subject_to=along >= 0
    )
    result = jp.optimize(problem, **QUICK)
    assert result.feasible and result.objective == pytest.approx(-2 * 0.8 - 1, abs=1e-5)


def test_least_shares_bind_continuous_thicknesses_as_in_a_linear_program():
    worth = np.array([10.0, 3.0, 2.0, 1.0])
    stiffness = jp.Response(lambda laminate: laminate.thicknesses @ worth)
    stack = jp.Stack([jp.Plies(CARBON, jp.Between(0.01, 10), angle=angle) for angle in QUAD])
    rules = jp.Rules(min_share=0.1)
    problem = jp.Problem(stack, PLATE, minimize=jp.Thickness(), subject_to=[stiffness >= 5], rules=rules)
    result = jp.optimize(problem, **QUICK)
    expected = linprog(np.ones(4), np.vstack([-worth, 0.1 - np.eye(4)]), [-5, 0, 0, 0, 0])
    assert result.feasible
    np.testing.assert_allclose(result.laminate.thicknesses, expected.x, rtol=1e-4)


@pytest.fixture
def ctrl_c():
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    assert signal.signal(signal.SIGINT, inherited) is signal.default_int_handler


@pytest.mark.parametrize("presses", [1, 2])
@pytest.mark.parametrize("disguise", [None, ValueError])
def test_an_interrupted_run_returns_its_best_design(ctrl_c, presses, disguise):
    seen, cut_short = [], []

    def watch(progress):
        seen.append(progress.best)
        try:
            for _ in range(presses * (progress.done == 15)):
                ctrl_c()
        except KeyboardInterrupt:  # JAX's compiled code drops some, and turns some into other errors
            cut_short.append(progress.done)
            if disguise:
                raise disguise from None

    result = jp.optimize(thinnest(), progress=watch, **QUICK)
    assert cut_short == [15] * (presses - 1) and len(seen) == 17
    assert result.interrupted and not result.feasible and "not verified" in result.message
    assert result.objective == seen[-1].objective < seen[1].objective
    assert load_of(result.laminate) >= LOAD


@pytest.mark.slow
def test_pareto_front_follows_the_cube_law():
    problem = thinnest()
    front = jp.pareto(
        replace(problem, subject_to=[*problem.subject_to, jp.Mass() <= 0.5]), BUCKLING, points=5
    )
    thickness = front.mass / (1600 * PLATE.a * PLATE.b)
    np.testing.assert_allclose(front.mass, np.geomspace(8e-5 * 1600 * 0.06, 0.5, 5), rtol=1e-5)
    np.testing.assert_allclose(front.values, best_angle_ply_load() * thickness**3, rtol=2e-4)
    assert all(optimum.feasible for optimum in front.optima) and "buckling" in repr(front)


def test_a_function_that_runs_an_analysis_gets_a_smaller_budget():
    def frequency(laminate):
        return jp.vibrate(laminate, PLATE, model="clt", solver=jp.Ritz(7)).hertz[0]

    light, heavy = (thinnest(response=response) for response in (BUCKLING, jp.Response(frequency)))
    ((_, layout),) = light._layouts
    light, heavy = (
        effort_for(Surrogate(problem._requirements, layout, problem._search_method(layout), {}))
        for problem in (light, heavy)
    )
    assert heavy.starts * heavy.steps < light.starts * light.steps / 2
