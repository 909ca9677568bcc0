"""Full, banded and split matrices give the same answers, and the search for modes finds the hard ones."""

import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx

import jaxplate as jp
from jaxplate._analysis.arguments import make_setup
from jaxplate._analysis.load_case import LoadCase
from jaxplate._assess.analyses import Analyses
from jaxplate._assess.method import Method
from jaxplate._core.lanczos import largest_by_lanczos
from jaxplate._solvers.ritz import storage
from jaxplate._solvers.ritz.problem import prepare

CARBON = jp.material("T300/5208")
UNSYMMETRIC = jp.Laminate(CARBON, [30, -20, 60], 1e-3)
METAL = jp.Laminate(jp.Material.isotropic(70e9, 0.3, rho=2700.0), [0.0], 1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_a_band_of_polynomials_leaves_nothing_out(seed):
    random = np.random.default_rng(seed)
    ends = "".join(random.choice(list("SCFRH"), 2))
    edges = ends * 2 if seed % 2 else ends + "".join(random.choice(list("SCFR"), 2))
    springs = {"rotational_stiffness": 300.0} if "R" in edges else {}
    plate, terms = jp.Plate(0.3, 0.2, edges, **springs), random.permutation([7, 29 + seed // 4]).tolist()
    model = ("ite-wf", "fosdt", "clt", "tosdt")[seed // 2]
    prestress = jp.EdgeLoad(1e4, 2e3, 1e3, Nx_end=3e4, Ny_end=5e3) if seed % 3 == 0 else None
    system = prepare(make_setup(UNSYMMETRIC, plate, model, jp.Ritz(tuple(terms))), None, prestress)[1]
    stiffness = system.stiffness(prestress)
    assert storage.storage_for(system, stiffness).width
    forces = random.standard_normal((*system.free.shape, 1)) * system.free[..., None]
    banded = storage.factorise(system, stiffness).solve(forces)
    full = storage.storage_for(system, stiffness, is_full=True).factorise(system, stiffness).solve(forces)
    # Each field in its own scale, as the stiffest move least.
    assert (np.abs(banded - full).max((1, 2, 3)) < 1e-6 * np.abs(full).max((1, 2, 3))).all()


@pytest.mark.parametrize(
    ("edges", "length", "load"),
    [
        ("CCCC", 0.3, jp.EdgeLoad(-1.0, 0.0, 0.5)),
        ("SSSS", 2.0, jp.EdgeLoad(-1.0)),  # close modes
        ("SSSS", 0.2, jp.EdgeLoad(-1.0, 30.0)),  # hidden by the reversed load's modes
        ("SCSF", 0.3, jp.EdgeLoad(-1.0, Nx_end=12.0)),
    ],
)
def test_a_band_buckles_as_the_full_matrix_does(edges, length, load, monkeypatch):
    def factors():
        solver = jp.Ritz((28, 8))
        return np.asarray(
            jp.buckle(UNSYMMETRIC, jp.Plate(length, 0.2, edges), load, 3, solver=solver).factors
        )

    banded = factors()
    monkeypatch.setattr("jaxplate._solvers.ritz.polynomial_basis.reach_of", lambda *_: 99)
    assert factors() == approx(banded, rel=1e-8)


def test_a_band_finds_repeated_frequencies():
    plate = jp.Plate(0.2, 0.2)
    ritz, navier = (jp.vibrate(METAL, plate, 6, solver=own).hertz for own in (jp.Ritz(20), jp.Navier()))
    np.testing.assert_allclose(ritz, navier, rtol=1e-5)
    assert ritz[1] == ritz[2]


def test_lanczos_says_when_it_has_not_converged():
    spectrum = jnp.linspace(1.0, 0.0, 2000)
    few, many = (
        largest_by_lanczos(lambda block: spectrum[:, None] * block, 2000, 2, 2, jnp.zeros(()), restarts)
        for restarts in (2, 1000)
    )
    assert not few.is_converged
    assert many.is_converged
    np.testing.assert_allclose(many.values, spectrum[:2], rtol=1e-10)


def test_a_band_says_when_it_holds_no_mode():
    with pytest.raises(jp.InputError, match="tension outweighs compression"):
        jp.buckle(UNSYMMETRIC, jp.Plate(0.3, 0.2), jp.EdgeLoad(-1e-9, 1.0), solver=jp.Ritz((28, 8)))


def test_a_load_with_fewer_modes_than_are_listed_is_still_judged_by_its_first():
    laminate, plate, load = jp.Laminate(CARBON, [0.0], 1e-3), jp.Plate(0.2, 0.2), jp.EdgeLoad(-1.0, 6.0)
    method = Method("ite-wf", jp.Ritz(4))._replace(modes=8)
    found = Analyses(laminate, plate, method).buckling(LoadCase(edge_load=load), 1.0).long_waves
    assert float(found) == approx(float(jp.buckle(laminate, plate, load, solver=jp.Ritz(4)).factors[0]))
    with pytest.raises(jp.InputError, match="as many modes as were asked for"):
        jp.buckle(laminate, plate, load, 8, solver=jp.Ritz(4))
