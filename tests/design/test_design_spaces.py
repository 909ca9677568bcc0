import numpy as np
import pytest
from design_helpers import CARBON, FOAM, PLATE, PLY, QUAD, bending_stiffness

import jaxplate as jp
from jaxplate._design.search.moves import Moves
from jaxplate._design.search.sqp import _solve_quadratic


def problem(plies, rules=None, **options):
    return jp.Problem(jp.Stack(plies, **options), PLATE, minimize=jp.Mass(), rules=rules)


def samples(problem, count=40):
    layout = problem._layouts[0][1]
    return [layout.laminate(genes) for genes in layout.random(count, np.random.default_rng(0))]


def test_mirrored_and_balanced_stacks_hold_by_construction():
    plies = [jp.Plies(CARBON, jp.Between(PLY, 3 * PLY), count=4), jp.Plies(FOAM, jp.Between(0.005, 0.02))]
    for laminate in samples(problem(plies, symmetry="symmetric", balanced=True)):
        assert laminate.ply_count == 9 and 0.005 <= laminate.thicknesses[4] <= 0.02
        assert jp.Rules(symmetric=True, balanced=True).check(laminate) == ()
    for laminate in samples(problem(plies, symmetry="antisymmetric")):
        np.testing.assert_allclose(laminate.angles, -laminate.angles[::-1])


def test_links_fixed_plies_and_bounded_angles():
    plies = [
        jp.Plies(
            CARBON, jp.Between(PLY, 3 * PLY), count=jp.Between(1, 2), angle=jp.Between(10, 30), name="a"
        ),
        jp.Plies(CARBON, PLY, angle=90),
        jp.Plies(CARBON, angles_like="-a", thickness_like="a"),
    ]
    for laminate in samples(problem(plies)):
        count = laminate.ply_count // 2
        assert laminate.angles[count] == 90 and np.all(np.abs(laminate.angles[:count] - 20) <= 10)
        np.testing.assert_array_equal(laminate.angles[:count], -laminate.angles[count + 1 :])
        np.testing.assert_array_equal(laminate.thicknesses[:count], laminate.thicknesses[count + 1 :])


def test_filling_the_slots_changes_no_stiffness():
    plies = [
        jp.Plies(CARBON, PLY, count=jp.Between(1, 7)),
        jp.Plies(FOAM, jp.OneOf(0.002, 0.003)),
        jp.Plies(CARBON, 2 * PLY, count=jp.Between(2, 6), paired=True),
        jp.Plies(CARBON, PLY, count=jp.Between(0, 1), centre=True),
    ]
    layout = problem(plies, symmetry="symmetric")._layouts[0][1]
    genes = layout.random(50, np.random.default_rng(1))
    filled = np.array(bending_stiffness(layout.materials, *layout.inputs(genes)[:2], np)).T
    real = [layout.laminate(row) for row in genes]
    expected = [bending_stiffness(lam.materials, lam.angles, lam.thicknesses, np) for lam in real]
    np.testing.assert_allclose(filled, expected, rtol=1e-11, atol=1e-9)
    assert {laminate.ply_count % 2 for laminate in real} == {0, 1}


def test_offspring_obey_tight_rules():
    rules = jp.Rules(angles=QUAD, balanced=True, min_share=0.1, max_run=2, max_step=45, outer_45=True)
    tight = problem([jp.Plies(CARBON, PLY, count=jp.Between(8, 20))], rules, symmetry="symmetric")
    rng = np.random.default_rng(2)
    ((_, layout),) = tight._layouts
    moves = Moves(layout, rules, rng)
    genes, breach = moves.repair(layout.random(100, rng), 400, enough=0.5)
    children = [layout.laminate(row) for row in moves.offspring(np.repeat(genes[breach == 0], 8, axis=0))]
    assert len({child.ply_count for child in children}) > 5
    assert not any(rules.check(child) for child in children)


def test_quadratic_programs_meet_the_optimality_conditions():
    rng = np.random.default_rng(3)
    for _ in range(30):
        root, gradient, rows = rng.normal(size=(5, 5)), 5 * rng.normal(size=5), rng.normal(size=(9, 5))
        hessian, bounds = root @ root.T + 0.01 * np.eye(5), rows @ rng.normal(size=5) + rng.random(9)
        z, multipliers = _solve_quadratic(hessian, gradient, rows, bounds)
        assert np.all(rows @ z <= bounds + 1e-8) and np.all(multipliers >= 0)
        np.testing.assert_allclose(hessian @ z + gradient + multipliers @ rows, 0, atol=1e-7)
        np.testing.assert_allclose(multipliers * (rows @ z - bounds), 0, atol=1e-7)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: jp.Plies(CARBON, (PLY, 2 * PLY)), "Between"),
        (lambda: jp.Plies(CARBON, jp.Between(0, PLY)), "above zero"),
        (lambda: jp.Plies(CARBON, PLY, count=2.5), "whole number"),
        (lambda: jp.Between(2, 1), "low to high"),
        (lambda: jp.Stack([jp.Plies(CARBON, PLY)], symmetry="symetric"), "Did you mean"),
        (lambda: jp.Stack([jp.Plies(CARBON, PLY, angles_like="skin")]), "earlier group"),
        (lambda: problem([jp.Plies(CARBON, PLY, count=3)], balanced=True), "even count"),
        (lambda: problem([jp.Plies(CARBON, PLY, angle=0)]), "Nothing in the stack can vary"),
        (lambda: problem([jp.Plies(CARBON, PLY, angle=30)], jp.Rules(angles=QUAD)), "rules allow"),
        (lambda: problem([jp.Plies(CARBON, PLY, count=4)], jp.Rules(max_run=2)), "allowed angles"),
        (lambda: problem([jp.Plies(CARBON, jp.Between(1, 2), angle=45)], balanced=True), "stay balanced"),
        (lambda: jp.Problem(jp.Stack([jp.Plies(CARBON, PLY)]), PLATE, minimize=jp.Mass), "responses such as"),
        (lambda: jp.Problem(jp.Stack([jp.Plies(CARBON, PLY)]), PLATE), "one of minimize"),
        (lambda: jp.Frequency() >= 0, "above zero"),
        (lambda: 100 <= jp.Frequency() <= 200, "two limits"),
    ],
)
def test_bad_problems_are_refused_with_the_cause(build, words):
    with pytest.raises(jp.InputError, match=words):
        build()
