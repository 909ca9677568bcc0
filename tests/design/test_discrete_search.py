"""The discrete search against exhaustive search."""

from itertools import product

import numpy as np
import pytest
from design_helpers import CARBON, FOAM, PLATE, PLY, QUAD, buckling, critical_load, load_of

import jaxplate as jp

pytestmark = pytest.mark.slow

BIAXIAL = buckling(ratio=0.5)


def every_half(count, angles=QUAD):
    return np.array(list(product(angles, repeat=count)), float)


def obeying(half, max_run):
    """Balanced, at most `max_run` equal plies in a row after mirroring, with an outer ply at ±45."""
    same = np.diff(np.hstack([half, half[:, ::-1]])) == 0
    too_long = np.lib.stride_tricks.sliding_window_view(same, max_run, axis=1).all(axis=2).any(axis=1)
    return half[((half == 45).sum(1) == (half == -45).sum(1)) & ~too_long & (np.abs(half[:, 0]) == 45)]


def loads(half, ply=PLY, core=None):
    middle = [] if core is None else [core]
    angles = np.hstack([half, np.zeros((len(half), len(middle))), half[:, ::-1]])
    face = half.shape[1]
    thicknesses = np.array([ply] * face + middle + [ply] * face)
    return critical_load(
        [CARBON] * face + [FOAM] * len(middle) + [CARBON] * face, angles, thicknesses, PLATE, 0.5, np
    )


@pytest.mark.parametrize("seed", range(2))
def test_best_order_of_plies_under_rules(seed):
    rules = jp.Rules(angles=QUAD, balanced=True, max_run=2, outer_45=True)
    stack = jp.Stack([jp.Plies(CARBON, PLY, count=9)], symmetry="symmetric")
    result = jp.optimize(jp.Problem(stack, PLATE, maximize=BIAXIAL, rules=rules), seed=seed)
    candidates = obeying(every_half(9), 2)
    assert result.objective == pytest.approx(loads(candidates).max(), rel=1e-10)
    assert result.feasible and rules.check(result.laminate) == ()
    assert result.rule_cost == pytest.approx(1 - result.objective / result.continuous.objective)
    assert result.rule_cost > 0 and len(result.runners_up) == 5


@pytest.mark.parametrize(("seed", "load"), [(0, 2.5e5), (1, 6.1e5), (2, 8.3e5)])
def test_least_mass_with_whole_plies_and_stock_cores(seed, load):
    stock = (1e-3, 2e-3, 3e-3, 5e-3)
    plies = [jp.Plies(CARBON, PLY, count=jp.Between(2, 8)), jp.Plies(FOAM, jp.OneOf(stock))]
    rules = jp.Rules(angles=QUAD, balanced=True, max_run=2, outer_45=True)
    problem = jp.Problem(
        jp.Stack(plies, symmetry="symmetric"),
        PLATE,
        minimize=jp.Mass(),
        subject_to=[load <= BIAXIAL],
        rules=rules,
    )
    masses = [
        (2 * count * PLY * 1600 + core * 80) * PLATE.a * PLATE.b
        for count, core in product(range(2, 9), stock)
        if loads(obeying(every_half(count), 2), core=core).max() >= load
    ]
    result = jp.optimize(problem, seed=seed)
    assert result.feasible and load_of(result.laminate, ratio=0.5) >= load
    assert result.objective == pytest.approx(min(masses), rel=1e-12)
    assert result.active == ("buckling",) * (result.margins[0].margin < 0.1)
    assert result.continuous.objective <= result.objective


def test_listed_angles_with_a_continuous_thickness():
    angles = (0, 30, 90)
    stack = jp.Stack([jp.Plies(CARBON, jp.Between(1e-5, 1e-3), count=6)], symmetry="symmetric")
    problem = jp.Problem(
        stack, PLATE, minimize=jp.Thickness(), subject_to=[BIAXIAL >= 1e5], rules=jp.Rules(angles=angles)
    )
    result = jp.optimize(problem)
    assert result.feasible
    assert result.objective == pytest.approx(
        12 * (1e5 / loads(every_half(6, angles), 1.0).max()) ** (1 / 3), rel=1e-5
    )


def test_rules_that_no_stack_can_obey_are_named():
    stack = jp.Stack([jp.Plies(CARBON, PLY, count=3)], symmetry="symmetric")
    result = jp.optimize(
        jp.Problem(stack, PLATE, maximize=BIAXIAL, rules=jp.Rules(angles=QUAD, min_share=0.1))
    )
    assert not result.feasible and result.broken_rules[0].startswith("min_share")
    assert "min_share" in result.message


def test_discrete_pareto_front_has_the_best_stack_of_each_count():
    stack = jp.Stack([jp.Plies(CARBON, PLY, count=jp.Between(2, 6))], symmetry="symmetric")
    front = jp.pareto(jp.Problem(stack, PLATE, maximize=BIAXIAL, rules=jp.Rules(angles=QUAD)), points=8)
    counts = [optimum.laminate.ply_count // 2 for optimum in front.optima]
    assert counts == [2, 3, 4, 5, 6]
    np.testing.assert_allclose(front.values, [loads(every_half(count)).max() for count in counts], rtol=1e-10)
