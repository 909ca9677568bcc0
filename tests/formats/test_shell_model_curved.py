"""Whole shell models of curved and of stiffened plates."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from test_shell_model import METAL, needs_calculix, needs_pynastran

import jaxplate as jp
from jaxplate._app.card_units import plate_in_units
from jaxplate._case.units.system import Units
from jaxplate._formats.shell_model.model import Request, shell_model
from jaxplate._formats.shell_model.surface import local_axes
from jaxplate._formats.shell_model.switches import switched

pytestmark = pytest.mark.filterwarnings("ignore:The shell model|In CalculiX")

CARBON = jp.material("T300/5208")
SKIN, WALL = jp.Laminate(CARBON, [30, 0, 0, 30], 0.5e-3), jp.Laminate(CARBON, [20, 70, 0], 0.5e-3)
HAT = jp.Stiffener(WALL, 0.1, 0.03, type="hat", width=0.02, base=0.05)
TEE = jp.Stiffener(WALL, 0.32, 0.02, type="T", side="bottom")
CURVED = jp.Plate(0.5, 0.4, "SSCF", radius=0.5, stiffeners=[HAT, TEE], holes=[jp.Hole(0.2, 0.19, 0.06)])
CROSSED = jp.Plate(0.5, 0.4, "SCSS", stiffeners=[HAT, replace(TEE, along="y")], added_mass=2.0)
PUSH = jp.EdgeLoad(-1e3)


@pytest.fixture
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    import benchmarks.shell_fe.published
    import benchmarks.shell_fe.read_decks

    return benchmarks.shell_fe


def mass_of(plate):
    walls = (
        each._wall_widths(2e-3, plate._curvature or 0.0).sum() * plate._sides[each._axis]
        for each in plate.stiffeners
    )
    area = plate.a * plate.b - sum(np.pi * np.prod(hole.diameter) / 4 for hole in plate.holes)
    return area * (float(SKIN.areal_mass) + plate.added_mass) + sum(walls) * float(WALL.areal_mass)


@needs_pynastran
@pytest.mark.parametrize(
    "plate", [CURVED, pytest.param(CROSSED, marks=pytest.mark.slow)], ids=["curved", "crossed"]
)
def test_pynastran_finds_the_mass_the_shape_and_the_constraints(benchmarks, plate):
    text = jp.write_shell_model(
        SKIN, plate, format="nastran", analysis="static", load=jp.Acceleration(1.0), fineness=0.4
    )
    deck = benchmarks.read_decks.read_by_pynastran(text, "pynastran_shell.py")
    nodes, mass = np.array(deck["nodes"]), mass_of(plate)
    assert (deck["rejected"], deck["mass"]) == ([], pytest.approx(mass, rel=2e-3))
    np.testing.assert_allclose(deck["resultant"], [0, 0, mass], atol=1e-5 * mass)

    # The skin's nodes are those that cannot spin about their normal.
    skin, spins = map(np.array, zip(*deck["drilling"], strict=True))
    normals = spins[:, 3:]
    if plate.radius:
        np.testing.assert_allclose((nodes[skin] - [0, 0.2, -0.5])[:, 1:], 0.5 * normals[:, 1:], atol=1e-9)
    for node, factors in deck["fixed"]["1"]:
        if node in skin and nodes[node, 0] == 0 and 0.02 < nodes[node, 1] < 0.38:
            assert np.allclose([factors[0], *factors[4:]], 0), "an edge S is free to slide and to turn"

    # A rigid motion obeys every tie of a foot.
    shift, turn = np.random.default_rng(0).normal(size=(2, 3))
    motion = np.hstack([shift + np.cross(turn, nodes), np.tile(turn, (len(nodes), 1))])
    ties = [terms for terms in deck["equations"]["1"] if terms[0][0] not in skin]
    assert len(ties) > 100
    np.testing.assert_allclose(
        [sum(motion[node] @ own for node, own in terms) for terms in ties], 0, atol=1e-8
    )

    # The last element is in the flange of the T, whose plies are stacked downwards, and turn towards -across.
    along, across = np.eye(3)[:2] if plate.radius else np.eye(3)[[1, 0]]
    axes = local_axes(np.array(0.12 * (plate._curvature or 0.0)))
    np.testing.assert_allclose(deck["normals"][-1], -axes[2], atol=1e-8)
    expected = np.cos(np.radians(20)) * along - np.sin(np.radians(20)) * across
    np.testing.assert_allclose(deck["fibres"][-1], expected @ axes, atol=1e-8)


@pytest.mark.parametrize("format", ["abaqus", "calculix"])
def test_a_keyword_deck_has_the_mass_of_its_plate(benchmarks, format):
    plate = replace(CURVED, added_mass=2.0, holes=[])
    text = jp.write_shell_model(SKIN, plate, format=format, analysis="vibration", fineness=0.4)
    deck = benchmarks.read_decks.keyword_deck(re.sub(r"\*SHELL SECTION, ELSET=TABS.*\n.*\n", "", text))
    corners = np.array(deck.nodes)[np.array(deck.elements)[:, :4]]
    areas = np.linalg.norm(np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]), axis=1) / 2
    areal = [
        sum(rho * t for rho, t, _ in plies) + added
        for plies, added in zip(deck.plies, deck.added_masses, strict=True)
    ]
    assert areas @ areal == pytest.approx(mass_of(plate), rel=2e-3)


@pytest.mark.parametrize(
    "load", [jp.EdgeLoad(-1e3, 300.0), jp.EdgeLoad(-1e3, Nx_end=500.0)], ids=["even", "linear"]
)
def test_skin_and_stiffeners_together_bear_the_edge_load(load):
    model = shell_model(SKIN, CROSSED, Request("static", None, load, None, 1), 0.3)
    x, y, forces = *model.nodes.T[:2], model.loads.forces
    start, end = load.Nx, load._value("Nx_end")
    assert forces[np.isclose(x, 0.5), 0].sum() == pytest.approx(0.4 * (start + end) / 2)
    assert forces[np.isclose(y, 0.4), 1].sum() == pytest.approx(0.5 * load.Ny, abs=1e-9)
    if start != end:
        assert (forces[:, 0] * y)[np.isclose(x, 0.5)].sum() == pytest.approx(0.4**2 * (start + 2 * end) / 6)


def test_the_switches_give_each_step_its_own_constraints():
    plate = jp.Plate(0.5, 0.4, "CSSH", radius=2.0, stiffeners=[jp.Stiffener(WALL, 0.15, 0.06)])
    model = shell_model(SKIN, plate, Request("buckling", None, jp.EdgeLoad(-1.0, -1.0), None, 1), 0.2)
    holding = switched(model.constraints, model.mode_constraints, model.turns, len(model.nodes))
    random, equations = np.random.default_rng(0), holding.constraints.equations
    eliminated = [next(iter(equation)) for equation in equations]
    assert all(set(eliminated[:index]).isdisjoint(equation) for index, equation in enumerate(equations))
    for wanted, thrown in (
        (model.constraints, holding.for_stresses),
        (model.mode_constraints, holding.for_modes),
    ):
        fixed = holding.constraints.fixed | thrown
        assert fixed.isdisjoint(eliminated)
        motion = random.normal(size=(holding.switches.stop, 6))
        motion[*np.transpose(list(fixed))] = 0.0
        for (first, factor), *others in (equation.items() for equation in reversed(equations)):
            motion[first] = -sum(motion[freedom] * share for freedom, share in others) / factor
        local = (
            motion[: len(model.nodes)].reshape(-1, 2, 3) @ local_axes(model.turns).swapaxes(1, 2)
        ).reshape(-1, 6)
        misses = [local[freedom] for freedom in wanted.fixed]
        misses += [sum(local[freedom] * share for freedom, share in own.items()) for own in wanted.equations]
        np.testing.assert_allclose(misses, 0, atol=1e-8)
        # It has no more constraints than those.
        assert len(fixed) + len(equations) - len(holding.switches) == len(wanted.fixed) + len(
            wanted.equations
        )


def test_the_units_of_a_case_reach_the_radius_and_the_stiffeners():
    plate = plate_in_units(CURVED, Units.completed({"length": "mm"}).consistent())
    hat, tee = plate.stiffeners
    assert (plate.radius, *hat.at, hat.height, hat.width, hat.base, tee.width) == (500, 100, 30, 20, 50, None)
    assert (float(hat.laminate.thickness), float(hat.laminate.materials[0].E1)) == pytest.approx((1.5, 181e3))


PLAIN = jp.Plate(0.5, 0.4, radius=0.5)


@pytest.mark.parametrize(
    ("plate", "arguments", "warning"),
    [
        (PLAIN, {"edge_load": PUSH}, None),
        (PLAIN, {"load": jp.UniformLoad(-1.0)}, None),
        (PLAIN, {"edge_load": jp.EdgeLoad(-1.0, 0.5), "load": jp.UniformLoad(1.0)}, None),
        (PLAIN, {"edge_load": jp.EdgeLoad(0.0, -1.0)}, "pressure of Ny / R"),
        (PLAIN, {"edge_load": PUSH, "load": jp.UniformLoad(1.0)}, "pressure of Ny / R"),
        (PLAIN, {"load": jp.SineLoad(-1.0)}, "keep their direction"),
        (PLAIN, {"load": jp.UniformLoad(-1.0), "format": "calculix"}, "does not turn"),
        (CURVED, {"edge_load": PUSH, "format": "calculix"}, "even traction"),
    ],
)
def test_a_deck_warns_where_it_is_not_what_jaxplate_solves(plate, arguments, warning):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        arguments = {"format": "abaqus", "analysis": "buckling", "fineness": 0.5} | arguments
        assert "perfect" in jp.write_shell_model(SKIN, plate, **arguments)
    assert [warning in str(own.message) for own in caught] == [True] * bool(warning)


@needs_calculix
class TestCalculix:
    @pytest.mark.parametrize(
        "name",
        [
            "axial buckling",
            "fan blade",
            "roof",
            pytest.param("composite blades, both", marks=pytest.mark.slow),
        ],
    )
    def test_a_published_problem(self, benchmarks, name):
        expected, solve = benchmarks.published.PROBLEMS[name]
        np.testing.assert_allclose(solve(0.5), expected, rtol=0.01)

    def test_an_arch_buckles_under_a_pressure_that_keeps_its_direction(self, benchmarks):
        """A hinged half circle does so at 3.27 D / R^3. Under a fluid it would be 3."""
        strip = jp.Laminate(jp.Material.isotropic(E=12e6, nu=0.0), [0], 0.01)
        arch, pressure = jp.Plate(0.8, np.pi, "FHFH", radius=1.0), jp.UniformLoad(-1.0)
        factor = benchmarks.run_deck.buckling_factor(strip, arch, load=pressure, fineness=0.4)
        assert factor == pytest.approx(3.27, rel=0.01)

    @pytest.mark.slow
    def test_a_stiffener_along_y_is_the_mirror_image_of_one_along_x(self, benchmarks):
        sheet, run = jp.Laminate(METAL, [0], 2e-3), benchmarks.run_deck
        along_x = jp.Plate(0.5, 0.4, "SSCF", stiffeners=[HAT])
        along_y = jp.Plate(0.4, 0.5, "SSFC", stiffeners=[replace(HAT, along="y")])
        assert run.buckling_factor(
            sheet, along_x, edge_load=jp.EdgeLoad(-1e3, 0, 500), fineness=0.3
        ) == pytest.approx(
            run.buckling_factor(sheet, along_y, edge_load=jp.EdgeLoad(0, -1e3, 500), fineness=0.3), rel=1e-5
        )
