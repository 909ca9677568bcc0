"""Whole shell models: the mesh, what the decks hold, CalculiX's answers on them, and the refusals."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxplate as jp
from jaxplate._formats.shell_model.forces import support_weights, transverse_forces
from jaxplate._formats.shell_model.mesh import NATURAL, SIDES
from jaxplate._formats.shell_model.mesher import mesh_of

needs_calculix = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not installed")
needs_pynastran = pytest.mark.skipif(
    not os.environ.get("JAXPLATE_PYNASTRAN_PYTHON"), reason="JAXPLATE_PYNASTRAN_PYTHON is not set"
)
pytestmark = pytest.mark.filterwarnings("ignore:The (plate is unsymmetric|shell model)")

E, NU, RHO, ALPHA, H = 70e9, 0.3, 2700.0, 23e-6, 5e-3
D = E * H**3 / 12 / (1 - NU**2)
METAL = jp.Material.isotropic(E=E, nu=NU, rho=RHO, alpha=ALPHA)
SHEET = jp.Laminate(METAL, [0], H)
SQUARE = jp.Plate(1.0, 1.0)
PRESSURE = jp.UniformLoad(1e3)


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    from benchmarks.shell_fe import read_decks, run_deck

    return read_decks, run_deck


def omega(hertz):
    return 2 * np.pi * hertz * (RHO * H / D) ** 0.5


@pytest.mark.parametrize(
    "holes",
    [
        [jp.Hole(0.55, 0.5, (0.3, 0.1)), jp.Hole(1.2, 0.88, 0.22)],
        [jp.Hole(0.7, 0.35, 0.3)],
        [jp.Hole(0.55, 0.2, 0.1), jp.Hole(0.66, 0.2, 0.1)],
        [jp.Hole(0.55, 0.45, (0.55, 0.1))],
    ],
    ids=["across a border", "touching two borders", "on a corner", "long and touching"],
)
def test_the_mesh_fills_the_plate_and_follows_its_zone(holes):
    zone = jp.Zone(SHEET, (0.55, 0.9), (0.2, 0.5))
    mesh = mesh_of(jp.Plate(1.5, 1.0, "CFSS", holes=holes, zones=[zone]), 0.6)
    assert mesh.jacobians(NATURAL).min() > 0
    area = 1.5 - sum(np.pi * np.prod(hole.diameter) / 4 for hole in holes)
    assert mesh.quadrature.areas.sum() == pytest.approx(area, rel=1e-4)
    depth = np.minimum(mesh.nodes - [0.55, 0.2], [0.9, 0.5] - mesh.nodes).min(1)[mesh.elements]
    assert not np.any((depth.max(1) > 1e-4) & (depth.min(1) < -1e-4))
    # A side that only one element has is on an edge or on a hole, or else the mesh has a crack.
    middles, counts = np.unique(mesh.elements[:, SIDES[:, 1]], return_counts=True)
    bare = mesh.nodes[middles[counts == 1]]
    gaps = [np.minimum(bare, [1.5, 1.0] - bare).min(1)]
    gaps += [np.abs(np.hypot(*((bare - [own.x, own.y]) / own.diameter).T) - 0.5) for own in holes]
    assert np.min(gaps, axis=0).max() < 1e-3


def test_twice_the_fineness_halves_the_elements():
    assert [len(mesh_of(SQUARE, fineness).elements) for fineness in (0.5, 1)] == [100, 400]


@pytest.mark.parametrize("place", [(0.4, 0.3), (0.0, 0.0), (0.99, 0.5)])
def test_a_support_reads_a_plane_at_its_centre(place):
    plate = replace(SQUARE, supports=[jp.Support(*place, 0.1)])
    mesh = mesh_of(plate, 0.4)
    weights = support_weights(mesh, plate, plate.supports[0])
    np.testing.assert_allclose([weights.sum(), *(weights @ mesh.nodes)], [1, *place], atol=1e-7)


@pytest.mark.parametrize(
    ("load", "force", "centre"),
    [
        (jp.PatchLoad(10.0, (0.03, 0.21), (0.1, 0.6)), 0.9, (0.12, 0.35)),
        (jp.PatchLoad(10.0, (0.3, 0.7), (0.3, 0.7)), 1.6 - 0.1 * np.pi, (0.5, 0.5)),
        (jp.LineLoad(10.0, 0.23, (0.1, 0.4)), 3.0, (0.23, 0.25)),
        (jp.PointLoad(10.0, 0.77, 1.0), 10.0, (0.77, 1.0)),
        (jp.FunctionLoad(lambda x, y: 1.0), 1 - 0.01 * np.pi, (0.5, 0.5)),
    ],
)
def test_a_load_acts_on_the_material_with_its_own_resultant(load, force, centre):
    plate = replace(SQUARE, holes=[jp.Hole(0.5, 0.5, 0.2)])
    mesh = mesh_of(plate, 0.5)
    forces = transverse_forces(mesh, plate, load)
    np.testing.assert_allclose([forces.sum(), *(forces @ mesh.nodes / force)], [force, *centre], rtol=2e-3)


def with_every_detail():
    carbon = jp.material("T300/5208")
    pad = jp.Zone(jp.Laminate([carbon, METAL], [60, 0], 3e-3), (0.0, 0.2), (0.1, 0.3), "top")
    return jp.Laminate(carbon, [20, -50], [1e-3, 2e-3]), jp.Plate(
        0.5,
        0.4,
        "SCSF",
        added_mass=2.0,
        point_masses=[jp.PointMass(0.5, 0.4, 0.1)],
        zones=[pad],
        holes=[jp.Hole(0.2, 0.2, (0.1, 0.06))],
        supports=[jp.Support(0.4, 0.3, 0.06), jp.Support(0.1, 0.4, 0.06, 2e5)],
        steering=jp.Steering([[[0, 10]], [[30, -5]]]),
        taper=jp.Taper([[1.0, 1.3]]),
    )


@pytest.mark.parametrize("format", ["abaqus", "calculix", pytest.param("nastran", marks=needs_pynastran)])
def test_a_deck_has_the_mass_the_plies_and_the_loads_of_its_plate(benchmark, format):
    reader, (laminate, plate) = benchmark[0], with_every_detail()
    # Only straight edges at two heights are beyond CalculiX.
    plate = replace(plate, loaded_edges="uniform") if format == "calculix" else plate
    edge_load = jp.EdgeLoad(-1e3, 400.0)
    loads = {"load": PRESSURE + jp.Acceleration(100.0), "edge_load": edge_load}
    text = jp.write_shell_model(laminate, plate, format=format, analysis="static", fineness=0.5, **loads)
    deck = (reader.nastran_deck if format == "nastran" else reader.keyword_deck)(text)
    expected = reader.case_sums(laminate, plate, 1e3, 100.0, edge_load, 2e-3)
    assert max(reader.differences(reader.deck_sums(deck), expected, plate, 3e-3).values()) < 1e-3


@needs_pynastran
def test_nastran_gives_a_buckling_mode_its_own_constraints(benchmark):
    plate = jp.Plate(1.0, 0.5, "SRSS", rotational_stiffness=300.0, supports=[jp.Support(0.3, 0.2, 0.1)])
    arguments = {"format": "nastran", "analysis": "buckling", "edge_load": jp.EdgeLoad(-1.0), "fineness": 0.3}
    deck = benchmark[0].nastran_deck(
        jp.write_shell_model(SHEET, replace(plate, loaded_edges="straight"), **arguments)
    )
    assert (deck.extras["solution"], deck.extras["rejected"]) == (105, [])
    assert deck.extras["subcases"]["1"] == {"SPC": 1, "MPC": 1, "LOAD": 1}
    assert deck.extras["subcases"]["2"] == {"SPC": 2, "MPC": 2, "METHOD": 1}
    stiffnesses, freedoms = np.transpose(deck.extras["springs"])
    assert (stiffnesses.sum(), set(freedoms)) == (pytest.approx(300.0), {4})
    (support,) = deck.extras["equations"]["2"]
    np.testing.assert_allclose(
        sum(np.multiply(deck.nodes[node], own) for node, _, own in support), [0.3, 0.2, 0]
    )
    assert len(deck.extras["equations"]["1"]) > 2


@needs_calculix
class TestCalculix:
    """Against closed forms, and against values that were recomputed from published problems."""

    def test_a_plain_plate(self, benchmark):
        run, mesh = benchmark[1], {"fineness": 0.5}
        assert omega(run.frequencies(SHEET, SQUARE, 1, **mesh)[0]) == pytest.approx(2 * np.pi**2, rel=1e-3)
        clamped = jp.Plate(1.0, 1.0, "CCCC")
        assert run.deflection(SHEET, clamped, load=PRESSURE, **mesh) == pytest.approx(1.2653 / D, rel=2e-3)
        bending = jp.EdgeLoad(-(np.pi**2) * D, Nx_end=np.pi**2 * D)
        assert run.buckling_factor(SHEET, SQUARE, edge_load=bending, **mesh) == pytest.approx(
            25.528, rel=3e-3
        )

    def test_the_core_of_a_sandwich_carries_its_shear(self, benchmark):
        core = jp.Material.isotropic(E=100e6, nu=0.25, rho=100.0, core=True)
        sandwich = jp.Laminate([METAL, core, METAL], [0, 0, 0], [1e-3, 30e-3, 1e-3])
        rigidity = (E * (32e-3**3 - 30e-3**3) / (1 - NU**2) + 100e6 * 30e-3**3 / (1 - 0.25**2)) / 12
        shear_stiffness = 40e6 * 31e-3**2 / 30e-3
        exact = 4 * np.pi**2 * rigidity / (1 + 2 * np.pi**2 * rigidity / shear_stiffness) / 1e5
        found = benchmark[1].buckling_factor(sandwich, SQUARE, edge_load=jp.EdgeLoad(-1e5), fineness=0.4)
        assert found == pytest.approx(exact, rel=5e-3)

    def test_heat_between_held_edges_lowers_the_frequency(self, benchmark):
        half_critical = np.pi**2 * D * (1 - NU) / (E * H * ALPHA)
        held, heat = replace(SQUARE, in_plane="held"), jp.Environment(half_critical)
        hertz = benchmark[1].frequencies(SHEET, held, 1, environment=heat, fineness=0.5)[0]
        assert omega(hertz) == pytest.approx(2 * np.pi**2 / 2**0.5, rel=2e-3)

    def test_a_mass_on_a_spring(self, benchmark):
        """The plate's own stiffness at its centre is D / 0.0116, and its mass is next to none."""
        light = jp.Laminate(replace(METAL, rho=1.0), [0], H)
        plate = replace(
            SQUARE,
            point_masses=[jp.PointMass(10.0, 0.5, 0.5, 0.02)],
            supports=[jp.Support(0.5, 0.5, 0.02, 2e5)],
        )
        deflection = benchmark[1].deflection(light, plate, load=jp.Acceleration(1.0), fineness=0.4)
        assert deflection == pytest.approx(10.0 / (2e5 + D / 0.0116), rel=5e-3)

    @pytest.mark.slow
    @pytest.mark.parametrize(("loaded_edges", "k"), [(None, 3.518), ("uniform", 3.227)])
    def test_buckling_with_a_hole(self, benchmark, loaded_edges, k):
        plate = replace(SQUARE, holes=[jp.Hole(0.5, 0.5, 0.3)], loaded_edges=loaded_edges)
        found = benchmark[1].buckling_factor(
            SHEET, plate, edge_load=jp.EdgeLoad(-(np.pi**2) * D), fineness=0.7
        )
        assert found == pytest.approx(k, rel=1e-2)

    @pytest.mark.slow
    def test_a_plate_on_its_corners(self, benchmark):
        plate = jp.Plate(1.0, 1.0, "FFFF", supports=[jp.Support(x, y, 0.04) for x in (0, 1) for y in (0, 1)])
        found = omega(benchmark[1].frequencies(SHEET, plate, 4, fineness=0.5))
        np.testing.assert_allclose(found, [7.111, 15.770, 15.770, 19.596], rtol=5e-3)

    @pytest.mark.slow
    def test_a_step(self, benchmark):
        thin = jp.Zone(jp.Laminate(METAL, [0], H / 2), (0.75, 1.0), (0.0, 1.0), "mid-plane")
        found = omega(benchmark[1].frequencies(SHEET, replace(SQUARE, zones=[thin]), 3, fineness=0.6))
        np.testing.assert_allclose(found / np.pi**2, [1.6290, 4.0489, 4.3414], rtol=3e-3)


BARE = jp.Laminate(jp.Material.isotropic(E=E, nu=NU), [0], H)
HEAT, PUSH = jp.Environment(10.0), jp.EdgeLoad(-1.0)
STRIP = jp.Zone(jp.Laminate(METAL, [0], 2 * H), (0.0, 0.3), (0.0, 1.0))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": "ansys"}, "Unknown format"),
        ({"analysis": "modal"}, "Unknown analysis"),
        ({"fineness": 0}, "fineness must be from"),
        ({"plate": jp.Plate(1e6, 1.0)}, "lower its fineness"),
        ({"load": None}, "needs a load"),
        ({"load": PUSH}, "load must be a jaxplate.Load"),
        ({"load": jp.PointLoad(1.0, 2.0, 0.5)}, "off the plate"),
        (
            {"load": jp.PointLoad(1.0, 0.5, 0.5), "plate": replace(SQUARE, holes=[jp.Hole(0.5, 0.5, 0.2)])},
            "in a hole",
        ),
        ({"analysis": "vibration"}, "leave load out"),
        ({"analysis": "vibration", "load": None, "laminate": BARE}, "no density"),
        ({"analysis": "buckling", "load": None, "environment": HEAT}, "Buckling needs"),
        ({"analysis": "buckling", "load": None, "environment": HEAT, "edge_load": PUSH}, "no temperature"),
        ({"plate": jp.Plate(1.0, 1.0, "SFFF")}, "free to move"),
        ({"plate": replace(SQUARE, in_plane="held"), "edge_load": PUSH}, "leave in_plane free"),
        ({"plate": jp.Plate(1.0, 1.0, "RSSS", rotational_stiffness=1.0)}, "an edge R"),
        ({"plate": replace(SQUARE, zones=[STRIP]), "edge_load": jp.EdgeLoad(-1.0, -1.0)}, "two heights"),
        (
            {"plate": replace(SQUARE, zones=[STRIP]), "environment": jp.Environment(gradient=1.0)},
            "one gradient",
        ),
        ({"plate": replace(SQUARE, steering=jp.Steering([[[1, 2]]]))}, "values for 2 plies"),
        ({"environment": jp.Environment(moisture=0.01)}, "no moisture"),
        ({"environment": HEAT, "laminate": BARE}, "no alpha1"),
    ],
)
def test_what_cannot_be_written_is_refused(changes, message, tmp_path):
    arguments = {
        "laminate": SHEET,
        "plate": SQUARE,
        "format": "calculix",
        "analysis": "static",
        "load": PRESSURE,
    }
    with pytest.raises(jp.InputError, match=message):
        jp.write_shell_model(path=tmp_path / "plate.inp", **arguments | {"fineness": 0.2} | changes)
    assert not list(tmp_path.iterdir())


def test_calculix_warns_of_a_straight_edge_that_tapers():
    arguments = {"format": "calculix", "analysis": "buckling", "edge_load": PUSH, "fineness": 0.2}
    across, along = (jp.Taper(values, flush="mid-plane") for values in ([[1.0, 2.0]], [[1.0], [2.0]]))
    with pytest.warns(UserWarning, match="gives way"):
        jp.write_shell_model(SHEET, replace(SQUARE, taper=across), **arguments)
    assert "gives way" not in jp.write_shell_model(SHEET, replace(SQUARE, taper=along), **arguments)


def test_a_tracer_is_refused():
    def write(q):
        return jp.write_shell_model(SHEET, SQUARE, format="abaqus", analysis="static", load=jp.UniformLoad(q))

    with pytest.raises(jp.InputError, match="outside jit"):
        jax.jit(write)(1.0)


def test_sliding_edges_are_warned_of_where_they_matter():
    arguments = {"format": "abaqus", "analysis": "buckling", "edge_load": PUSH, "fineness": 0.2}
    with pytest.warns(UserWarning, match="its edges slide"):
        jp.write_shell_model(SHEET, replace(SQUARE, zones=[STRIP]), **arguments)
    assert "slide" not in jp.write_shell_model(SHEET, SQUARE, **arguments)


@pytest.mark.parametrize(
    ("format", "mark"), [("nastran", "$ | "), ("abaqus", "** | "), ("calculix", "** | ")]
)
def test_text_stays_in_comments(format, mark):
    text = "first\n*INCLUDE, INPUT=other\rINCLUDE 'other'"
    laminate = jp.Laminate(replace(METAL, name=text), [0], H)
    deck = jp.write_shell_model(
        laminate, SQUARE, format=format, analysis="vibration", title=text, fineness=0.2
    )
    assert [line[: len(mark)] for line in deck.splitlines() if "INCLUDE" in line] == [mark] * 2
