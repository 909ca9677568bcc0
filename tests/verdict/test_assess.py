"""`assess` on a thin aluminium plate, for which the textbook has every answer."""

from pathlib import Path

import jax
import numpy as np
import pytest
from pytest import approx

import jaxplate as jp

A, H, E, NU = 0.4, 2e-3, 70e9, 0.3
D = E * H**3 / (12 * (1 - NU**2))
METAL, PLATE = jp.Material.isotropic(E, NU, 2700.0), jp.Plate(A, A)
SAG, FACTOR = 500 * A**4 / (4 * np.pi**4 * D), 4 * np.pi**2 * D / A**2 / 5e3
SAGGING, BUCKLING = jp.Deflection(jp.SineLoad(500.0)), jp.BucklingFactor(jp.EdgeLoad(Nx=-5e3))
CLASSICAL = {"model": "clt", "solver": jp.Navier()}


def assessed(responses, thickness=H):
    return jp.assess(jp.Laminate(METAL, [0.0, 0.0], thickness / 2), PLATE, responses, **CLASSICAL)


def test_values_margins_and_verdict():
    found = assessed([jp.Mass(), SAGGING <= 1e-3, BUCKLING >= 3])
    assert found.values == approx({"mass": 2700 * H * A**2, "deflection": SAG, "buckling": FACTOR})
    assert found.margins == approx({"deflection": 1e-3 / SAG - 1, "buckling": FACTOR / 3 - 1})
    assert found.met == {"deflection": True, "buckling": False} and found.converged and not found.passed
    assert found.verdict.startswith("Limits not met: buckling. Not checked: strength") and found.doubts == ()
    assert found.verdict in repr(found)


def test_two_limits_on_one_response_give_the_lesser_margin():
    found = assessed([BUCKLING >= 2, BUCKLING <= 1.01 * FACTOR])
    assert found.passed and found.margins == approx({"buckling": 0.01})


def test_its_numbers_work_under_jit_vmap_and_grad():
    def run(thickness):
        return assessed([SAGGING <= 1e-3], thickness)

    batch = jax.jit(jax.vmap(run))(np.array([H, H / 2, -H]))
    np.testing.assert_allclose(batch.values["deflection"], [SAG, 8 * SAG, np.nan])
    assert batch.passed.tolist() == [True, False, False] and batch.converged.tolist() == [True, True, False]
    assert batch.doubtful.tolist() == [False, True, False]
    assert jax.grad(lambda h: run(h).margins["deflection"])(H) == approx(3e-3 / SAG / H)
    with pytest.raises(jp.InputError, match="needs one design"):
        _ = batch.verdict


def test_a_failed_analysis_is_a_verdict_and_no_exception():
    found = assessed([jp.Frequency(prestress=jp.EdgeLoad(Nx=-5e4)) >= 1, jp.Mass() <= 9])
    assert not found.passed and found.verdict.startswith("No answer for frequency.")
    assert "above the buckling load" in found.doubts[0]


def test_python_the_optimiser_and_sensitivities_hear_the_same_doubts():
    limit = SAGGING <= 8 * SAG
    (doubt,) = assessed(limit, H / 2).doubts
    assert "too large for linear theory" in doubt
    thin = jp.Laminate(METAL, [0.0, 0.0], H / 4)
    assert jp.sensitivity(thin, PLATE, SAGGING, **CLASSICAL).doubts == (doubt,)
    stack = jp.Stack([jp.Plies(METAL, jp.Between(H / 8, H), count=2)])
    problem = jp.Problem(stack, PLATE, minimize=jp.Mass(), subject_to=[limit], **CLASSICAL)
    assert doubt in jp.optimize(problem, starts=2, steps=8).notes


@pytest.mark.parametrize(
    ("edges", "core", "warned"), [("SCSS", True, 1), ("SSSS", True, 0), ("SCSS", False, 0)]
)
@pytest.mark.slow
def test_classical_stresses_of_a_clamped_sandwich_are_in_doubt(edges, core, warned):
    laminate = jp.Laminate([METAL, jp.Material.isotropic(E, NU, core=core)], [0, 0], H)
    found = jp.assess(laminate, jp.Plate(A, A, edges), SAGGING, model="clt")
    assert sum("bend sharply" in doubt for doubt in found.doubts) == warned


@pytest.mark.parametrize("bad", [[], "mass", jp.Mass])
def test_what_is_no_response_is_refused(bad):
    with pytest.raises(jp.InputError, match="response"):
        assessed(bad)


def test_read_case_gives_the_objects_in_si_units():
    root = Path(__file__).resolve().parents[2]
    case = jp.read_case(root / "examples" / "panel.toml")
    assert (case.plate.a, case.laminate.ply_count, case.problem) == (0.3, 16, None)
    assert (case.loads["pressure"].q, case.edge_loads["compression"].Nx) == (3e3, -30e3)
    assert list(map(repr, case.limits[:3])) == [
        "deflection: pressure <= 0.001",
        "deflection: compression <= 0.001",
        "frequency >= 200",
    ]
    design = jp.read_case(root / "optimize" / "sandwich_panel.toml")
    assert design.laminate is None and len(design.problem.subject_to) == len(design.limits) == 4
