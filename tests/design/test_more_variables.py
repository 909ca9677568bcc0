"""Materials, optional groups and sides as variables, against enumeration and closed forms."""

from itertools import product

import numpy as np
import pytest
from design_helpers import CARBON, FOAM, PLATE, PLY, bending_stiffness

import jaxplate as jp
from jaxplate._design.masses import front_masses

TAPE = jp.Material.transversely_isotropic(181e9, 10.3e9, 7.17e9, 0.28, 1600.0, name="tape", price=90.0)
GLASS = jp.Material.transversely_isotropic(39e9, 8.3e9, 4.1e9, 0.26, 1800.0, name="glass", price=6.0)
LIGHT = jp.Material.foam(90e6, 27e6, 80.0, name="light", price=30.0)
D11, A11 = jp.Stiffness("D11"), jp.Stiffness("A11")
NAVIER = {"model": "clt", "solver": jp.Navier(), "accept_approximation": True}
OPTIONAL = jp.Between(0, 3)


def described(*plies, **options):
    problem = jp.Problem(jp.Stack(plies, **options), PLATE, minimize=jp.Mass())
    return dict(problem._layouts)


def test_each_stack_belongs_to_one_variant():
    found = described(
        jp.Plies(GLASS, PLY, count=OPTIONAL),
        jp.Plies([TAPE, CARBON], PLY, count=OPTIONAL),
        jp.Plies(FOAM, 0.01, count=jp.Between(0, 1)),
        symmetry="symmetric",
    )
    faces = set(product(["glass", "none"], ["tape", "carbon", "none"])) - {("none", "none")}
    assert set(found) == {f"{a}, {b}, {core}" for a, b in faces for core in ("foam", "none")}
    assert found["glass, none, foam"].materials.count(FOAM) == 1
    assert len(found["glass, none, none"].materials) == 6


def test_a_linked_thickness_outlives_its_group():
    sizes = jp.OneOf(PLY, 2 * PLY)
    found = described(
        jp.Plies(GLASS, sizes, count=OPTIONAL, name="skin"),
        jp.Plies(TAPE, thickness_like="skin"),
        jp.Plies(CARBON, thickness_like="skin"),
        jp.Plies(GLASS, PLY, angles_like="-skin"),
    )
    assert set(found) == {"glass, tape, carbon, glass", "none, tape, carbon, none"}
    layout = found["none, tape, carbon, none"]
    assert [group.thickness for group in layout.groups] == [sizes] * 2 and len(
        set(layout.thickness_gene)
    ) == 1


def test_too_many_variants_are_refused():
    with pytest.raises(jp.InputError, match="Offer fewer"):
        described(*[jp.Plies([TAPE, GLASS], PLY)] * 8)


def test_a_front_wastes_no_point_on_one_ply_count():
    stack = jp.Stack([jp.Plies(CARBON, PLY, count=jp.Between(4, 10))], symmetry="symmetric")
    problem, pair = jp.Problem(stack, PLATE, maximize=D11), 2 * PLY * 1600 * PLATE.a * PLATE.b
    np.testing.assert_allclose(front_masses(problem, 4 * pair, [], 8) / pair, range(4, 11))
    np.testing.assert_allclose(front_masses(problem, 4 * pair, [9.5 * pair], 5) / pair, [4, 5, 6, 8, 9])


def sandwich(**goal):
    plies = [
        jp.Plies(GLASS, 2 * PLY, count=OPTIONAL, angle=0),
        jp.Plies(TAPE, PLY, count=OPTIONAL, angle=0),
        jp.Plies(LIGHT, jp.OneOf(2e-3, 5e-3), count=jp.Between(0, 1)),
    ]
    return jp.Problem(jp.Stack(plies, symmetry="symmetric"), PLATE, **goal)


def every_sandwich():
    """The mass, the cost, the thickness and D11 of each."""
    rows = []
    for glass, tape, core in product(range(4), range(4), ([], [2e-3], [5e-3])):
        if face := [(GLASS, 2 * PLY)] * glass + [(TAPE, PLY)] * tape:
            materials, sizes = zip(*face, *((LIGHT, size) for size in core), *face[::-1], strict=True)
            masses = np.array([m.rho for m in materials]) * sizes * PLATE.a * PLATE.b
            stiffness = bending_stiffness(materials, np.zeros(len(sizes)), np.array(sizes), np)[0]
            rows.append((masses.sum(), masses @ [m.price for m in materials], sum(sizes), stiffness))
    return np.array(rows).T


@pytest.mark.slow
@pytest.mark.parametrize(("objective", "stiffness"), [(jp.Cost, 4.0), (jp.Cost, 700.0), (jp.Mass, 700.0)])
def test_the_best_materials_are_those_of_enumeration(objective, stiffness):
    result = jp.optimize(sandwich(minimize=objective(), subject_to=[stiffness <= D11]))
    mass, cost, _, found = every_sandwich()
    expected = (cost if objective is jp.Cost else mass)[found >= stiffness].min()
    assert result.feasible and result.objective == pytest.approx(expected, rel=1e-12)
    assert len(result.alternatives) == 6 and result.alternatives[0].objective == result.objective


@pytest.mark.slow
def test_a_front_across_materials_has_only_undominated_designs():
    front = jp.pareto(sandwich(maximize=D11), points=5)
    mass, _, _, stiffness = every_sandwich()
    assert len(front.mass) >= 4
    np.testing.assert_allclose(front.values, [stiffness[mass <= own * 1.000001].max() for own in front.mass])


@pytest.mark.slow
def test_each_limit_says_how_far_it_must_give():
    limits = [D11 >= 900, jp.Thickness() <= 4e-3, jp.Cost() <= 50]
    result = jp.optimize(sandwich(minimize=jp.Mass(), subject_to=limits))
    _, _, thickness, stiffness = every_sandwich()
    found = {own.names: own for own in result.concessions}
    assert not result.feasible and "the limit on D11 fell by" in result.message
    assert found["D11",].value == pytest.approx(stiffness[thickness <= 4e-3].max())
    assert found["thickness",].value == pytest.approx(thickness[stiffness >= 900].min())
    assert found["thickness",].share == pytest.approx(found["thickness",].value / 4e-3 - 1)
    assert found["cost",].value is None


@pytest.mark.slow
@pytest.mark.parametrize("is_late", [False, True])
def test_an_interrupted_choice_keeps_its_best_design(is_late):
    def watch(progress):
        if isinstance(progress.best, jp.Optimum) if is_late else progress.evaluations > 2:
            raise KeyboardInterrupt

    result = jp.optimize(sandwich(maximize=A11), progress=watch)
    assert result.interrupted and result.message.startswith("Interrupted") and result.feasible == is_late


@pytest.mark.slow
def test_a_choice_of_material_alone_with_its_own_thickness():
    plies = jp.Plies([TAPE, GLASS], {TAPE: PLY, GLASS: 5 * PLY}, count=2, angle=0)
    for least, best in [(4e7, TAPE), (4.8e7, GLASS)]:
        result = jp.optimize(
            jp.Problem(jp.Stack(plies), PLATE, minimize=jp.Mass(), subject_to=[least <= A11])
        )
        assert result.feasible and result.laminate.materials == (best, best)


ALUMINIUM = jp.Material.isotropic(70e9, 0.3, 2700.0)
RIGIDITY = 70e9 / 12 / (1 - 0.3**2)  # over the cube of the thickness


def hertz(h, a, b, m=1, n=1):
    """Of a thin, simply supported plate."""
    return np.pi / 2 * np.sqrt(RIGIDITY * h**2 / 2700) * ((m / a) ** 2 + (n / b) ** 2)


@pytest.mark.slow
def test_the_widest_plate_that_keeps_its_frequency():
    stack, limits = jp.Stack(jp.Plies(ALUMINIUM, jp.Between(0.5e-3, 1e-3))), [jp.Frequency() >= 100]
    goal = {"maximize": jp.PlateSide("b"), "subject_to": limits, **NAVIER}
    result = jp.optimize(jp.Problem(stack, PLATE, b=jp.Between(0.1, 0.5), **goal))
    assert result.feasible and result.plate.a == 0.3 and result.plate.b == result.objective
    assert hertz(1e-3, 0.3, result.objective) == pytest.approx(100, rel=1e-4)
    listed = jp.optimize(jp.Problem(stack, PLATE, b=jp.OneOf(0.1, 0.15, 0.18, 0.19, 0.3), **goal))
    assert listed.feasible and listed.plate.b == 0.18 < result.objective < 0.19


@pytest.mark.slow
def test_the_lightest_plate_puts_the_band_between_two_modes():
    # From 0.8 to 1.03 mm the second mode is in the band, and from 1.7 mm the first.
    low, high = hertz(1.7e-3, 0.3, 0.2), hertz(1.03e-3, 0.3, 0.2, m=2)
    stack = jp.Stack(jp.Plies(ALUMINIUM, jp.Between(0.9e-3, 3e-3)))
    limits = [jp.FrequencyGap(low, high, modes=3) >= 1]
    result = jp.optimize(jp.Problem(stack, PLATE, minimize=jp.Thickness(), subject_to=limits, **NAVIER))
    assert result.feasible and result.objective == pytest.approx(1.03e-3, rel=1e-3)


def test_a_band_above_the_computed_modes_is_not_taken_as_clear():
    laminate = jp.Laminate(ALUMINIUM, [0], 1e-3)
    modes = np.sort([hertz(1e-3, 0.3, 0.2, m, n) for m in range(1, 5) for n in range(1, 5)])
    band = 1.01 * modes[2], modes[3] / 1.03
    few, enough = (
        jp.assess(laminate, PLATE, jp.FrequencyGap(*band, modes=count) >= 1, model="clt", solver=jp.Navier())
        for count in (3, 4)
    )
    assert enough.passed and enough.values["frequency gap"] == pytest.approx(1.01, rel=1e-3)
    assert not few.passed and "raise `modes`" in few.doubts[0]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: jp.Plies([], PLY), "must be"),
        (lambda: jp.Plies([TAPE, GLASS], {TAPE: PLY}), "each of their materials"),
        (lambda: jp.Problem(jp.Stack(jp.Plies([TAPE, CARBON], PLY)), PLATE, minimize=jp.Cost()), "price"),
        (lambda: sandwich(minimize=jp.Mass(), a=[0.2, 0.3]), "Between"),
        (lambda: sandwich(minimize=jp.Mass(), a=jp.Between(0, 1)), "Plate a"),
        (
            lambda: sandwich(minimize=jp.Deflection(jp.PointLoad(1.0, 0.25, 0.1)), a=jp.Between(0.2, 0.3)),
            "smallest plate",
        ),
        (lambda: jp.FrequencyGap(200, 100), "low to high"),
        (lambda: jp.Stiffness("D16"), "stiffness"),
    ],
)
def test_bad_input_is_refused_with_the_cause(build, words):
    with pytest.raises(jp.InputError, match=words):
        build()
