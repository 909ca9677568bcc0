"""Ply books, against plain definitions of the rules, textbook formulas and enumeration."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from design_helpers import CARBON, FOAM, PLY, QUAD, bending_stiffness, buckling, load_of

import jaxplate as jp
from jaxplate._design.blending.drops import DropRules
from jaxplate._design.blending.moves import changed, first_schedules
from jaxplate._design.blending.schedule import laid
from jaxplate._design.blending.space import PlySpace, Sheets

FACE = jp.Plies(CARBON, PLY, count=jp.Between(1, 8))
MIRRORED = jp.Stack([FACE], symmetry="symmetric")
SPACES = {
    "plain": (jp.Stack([FACE], balanced=True), False),
    "odd counts": (jp.Stack([FACE], symmetry="symmetric", balanced=True), True),
    "antisymmetric": (jp.Stack([FACE], symmetry="antisymmetric"), True),
    "sandwich": (jp.Stack([FACE, jp.Plies(FOAM, 5e-3)], symmetry="symmetric", balanced=True), False),
}


def scrambled(space, seed=0, count=12):
    rng = np.random.default_rng(seed)
    angles = rng.uniform(-90, 90, (1, len(space.layout.materials)))
    schedules = first_schedules(space, angles, space.most[None], count, rng)
    top = schedules.group.shape[1] - 1
    for _ in range(40):
        schedules = changed(space, schedules, 0, np.full(count, top), rng)
    return laid(space, schedules, top), np.arange(top + 1)


def is_subsequence(thin, thick):
    rest = iter(thick)
    return all(angle in rest for angle in thin)


@pytest.mark.parametrize("name", SPACES)
def test_every_level_of_a_schedule_is_symmetric_balanced_and_counted(name):
    stack, odd_counts = SPACES[name]
    space = PlySpace(stack, jp.Rules(), odd_counts, jp.Mass())
    ladders, levels = scrambled(space)
    rules, parities = jp.Rules(balanced=True, symmetric=stack.symmetry == "symmetric"), set()
    for row in range(len(ladders.angles)):
        for level, *own in zip(
            levels, *ladders.stacks(space, np.full_like(levels, row), levels), strict=True
        ):
            laminate = space.laminate(Sheets(*own))
            assert rules.check(laminate) == ()
            assert laminate.ply_count == ladders.counts[row, level].sum() <= space.most.sum()
            if np.all(ladders.counts[row, level] >= space.fewest):
                filled = bending_stiffness(space.layout.materials, *space.filled(Sheets(*own)), np)
                real = bending_stiffness(laminate.materials, laminate.angles, laminate.thicknesses, np)
                np.testing.assert_allclose(filled, real, atol=1e-12 * real[0])
            parities.add(laminate.ply_count % 2)
    assert parities == {0, 1}


@pytest.mark.parametrize("rules", [(1, None, None), (2, 5, None), (0, None, 2), (1, 6, 1)])
def test_the_reach_of_a_level_is_what_the_drop_rules_allow(rules):
    drops, outcomes = DropRules(*rules), set()
    ladders, levels = scrambled(PlySpace(MIRRORED, jp.Rules(), True, jp.Mass()))
    for plies, reach in zip(ladders.levels, drops.reach(ladders.levels, levels), strict=True):
        for thin, thick in itertools.combinations(levels, 2):
            is_allowed = not drops.check(plies <= thin, plies <= thick)
            assert is_allowed == (thick <= reach[thin])
            outcomes.add(is_allowed)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("thin", "thick", "words"),
    [
        ("110011", "111111", None),
        ("011111", "111111", "cover"),
        ("1000111", "1111111", "3 plies in a row"),
        ("10010011", "11111111", "4 plies are dropped"),
        ("1101", "1011", "the other lacks"),
        ("1000011", "1100111", None),
    ],
)
def test_faults_between_neighbours_are_named(thin, thick, words):
    faults = DropRules(1, 3, 2).check(*(np.array([c == "1" for c in own]) for own in (thick, thin)))
    assert faults == [] if words is None else len(faults) == 1 and words in faults[0]


def row_of(*panels):
    """Each is (a, b, Nx, Ny / Nx), and the neighbour of the next."""
    return [
        jp.Panel(
            str(at), jp.Plate(a, b), [buckling(jp.Plate(a, b), ratio) >= load], neighbours=[str(at - 1)][:at]
        )
        for at, (a, b, load, ratio) in enumerate(panels)
    ]


@pytest.mark.slow
def test_the_lightest_blended_pair_is_that_of_enumeration():
    given = [(0.3, 0.2, 4.2e3, 0.0), (0.2, 0.35, 0.9e3, 0.5)]
    halves = [half for count in range(1, 7) for half in itertools.product((0, 45, 90), repeat=count)]
    fit = [
        [h for h in halves if load_of(jp.Laminate(CARBON, h + h[::-1], PLY), jp.Plate(a, b), ratio) >= load]
        for a, b, load, ratio in given
    ]
    least = min(
        2 * PLY * CARBON.rho * (len(first) * 0.06 + len(second) * 0.07)
        for first, second in itertools.product(*fit)
        if first[0] == second[0] and is_subsequence(*sorted((first, second), key=len))
    )
    stack = jp.Stack([jp.Plies(CARBON, PLY, count=jp.Between(1, 6))], symmetry="symmetric")
    book = jp.blend(stack, row_of(*given), rules=jp.Rules(angles=(0, 45, 90)), effort=0.05)
    assert book.feasible and book.mass == pytest.approx(least)
    again = jp.blend(stack, row_of(*given), rules=jp.Rules(angles=(0, 45, 90)), effort=0.05)
    assert again.plies == book.plies


@pytest.mark.slow
def test_thick_regions_that_do_not_touch_get_plies_of_their_own():
    panels = row_of((0.1, 0.4, 9e3, 0.0), (0.2, 0.2, 10.0, 0.0), (0.4, 0.1, 9.0, 1e3))
    book = jp.blend(MIRRORED, panels, rules=jp.Rules(angles=QUAD), cover=0, effort=0.05)
    extra = {name: {ply.angle for ply in book.plies if ply.panels == (name,)} for name in "02"}
    assert book.feasible and 0 in extra["0"] and 90 in extra["2"]
    assert not any(ply.panels == ("0", "2") for ply in book.plies)  # a ply is one piece


@pytest.mark.slow
def test_a_book_that_fails_says_so():
    panels = row_of((0.3, 0.2, 1e6, 0.0), (0.2, 0.2, 10.0, 0.0))
    book = jp.blend(MIRRORED, panels, max_drop=4, effort=0.02)
    assert not book.feasible and [own.passed for own in book.panels] == [False, True]
    assert [own.laminate.ply_count for own in book.panels] == [16, 12]
    assert "not met in panel 0" in book.message and "greatest count" in repr(book)
    impossible = jp.Rules(angles=(0, 90), outer_45=True)
    book = jp.blend(MIRRORED, row_of((0.2, 0.2, 10.0, 0.0)), effort=0.02, rules=impossible)
    assert not book.feasible and book.panels[0].passed and "outer_45" in book.broken_rules[0]


@pytest.mark.slow
def test_the_cheapest_book_is_not_the_lightest():
    glass = jp.Material.transversely_isotropic(39e9, 8.3e9, 4.1e9, 0.26, 1800.0, price=6.0)
    materials, counts = (replace(CARBON, price=90.0), glass), np.mgrid[1:9, 1:9].reshape(2, -1).T
    stack = jp.Stack([jp.Plies(own, PLY, count=jp.Between(1, 8), angle=0) for own in materials])
    stiffness = counts @ [own.E1 / (1 - own.nu12**2 * own.E2 / own.E1) * PLY for own in materials]
    panel = jp.Panel("A", PLATE, [jp.Stiffness("A11") >= 9e7])
    masses = counts[stiffness >= 9e7] * [own.rho for own in materials] * PLY * PLATE.a * PLATE.b
    lightest, cheapest = (jp.blend(stack, [panel], minimize=own, effort=0.05) for own in (None, jp.Cost()))
    assert lightest.mass == pytest.approx(masses.sum(axis=1).min()) and lightest.mass < cheapest.mass
    assert cheapest.feasible and cheapest.cost == pytest.approx((masses @ [90.0, 6.0]).min())


@pytest.mark.slow
@pytest.mark.parametrize("when", [("discrete", 3), ("verify", 0)])
def test_an_interrupted_search_keeps_its_best_book(when):
    def watch(stage, done, total):
        if (stage, done) == when:
            raise KeyboardInterrupt

    panels = row_of((0.3, 0.2, 4.2e3, 0.0), (0.2, 0.35, 0.9e3, 0.5))
    book = jp.blend(MIRRORED, panels, effort=0.05, progress=watch)
    assert book.interrupted and book.message.startswith("Interrupted") and book.plies
    assert book.feasible == (when[0] == "verify") == ("not verified" not in book.message)
    values = [margin.value for margin in book.panels[0].margins]
    assert values == pytest.approx([load_of(book.panels[0].laminate)] * book.feasible)


LIMIT = jp.BucklingFactor(jp.EdgeLoad(Nxy=1e3)) >= 1
PLATE = jp.Plate(0.3, 0.2)
ONE = [jp.Panel("A", PLATE, [LIMIT])]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: jp.Panel("A", PLATE, [jp.Mass()]), "Each limit of panel 'A'"),
        (lambda: jp.Panel("A", PLATE, neighbours="A"), "names itself"),
        (lambda: jp.blend(MIRRORED, []), "No panel has a limit"),
        (lambda: jp.blend(MIRRORED, ONE * 2), "Two panels"),
        (lambda: jp.blend(MIRRORED, [jp.Panel("A", PLATE, LIMIT, neighbours="B")]), "neighbour of panel 'A'"),
        (lambda: jp.blend(MIRRORED, ONE, solver=jp.Navier()), "Panel 'A': The Navier solver"),
        (lambda: jp.blend(MIRRORED, ONE, max_drop=0), "max_drop"),
        (lambda: jp.blend(MIRRORED, ONE, minimize=jp.Cost()), "price"),
        (lambda: jp.blend(MIRRORED, ONE, minimize=jp.Frequency()), "can minimize"),
        (lambda: jp.blend(MIRRORED, ONE, effort=0), "effort"),
        (lambda: jp.blend(jp.Stack([FACE]), ONE, odd_counts=True), "mirrored"),
        (lambda: jp.blend(jp.Stack([jp.Plies(CARBON, jp.Between(PLY, 2 * PLY))]), ONE), "one thickness"),
        (lambda: jp.blend(jp.Stack([jp.Plies(CARBON, PLY, count=jp.Between(0, 4))]), ONE), "start at 0"),
    ],
)
def test_mistakes_are_explained(call, words):
    with pytest.raises(jp.InputError, match=words):
        call()
