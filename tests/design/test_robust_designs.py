"""Robust limits against distributions that are known in closed form."""

import numpy as np
import pytest
from design_helpers import CARBON, PLATE, PLY

import jaxplate as jp
from jaxplate._design.verify.sampling import _harm

A11 = jp.Stiffness("A11")
Q11 = CARBON.E1 / (1 - CARBON.nu12**2 * CARBON.E2 / CARBON.E1)


def lightest(plies, least, robust):
    limits = [least <= A11, jp.Thickness() <= 1.0]
    return jp.Problem(jp.Stack(plies), PLATE, minimize=jp.Mass(), subject_to=limits, robust=robust)


@pytest.mark.slow
def test_the_thickness_allows_for_three_deviations():
    robust = jp.Robust(jp.Scatter(thickness=0.06, material={"E1": 0.04}), {A11: 3}, samples=4000)
    result = jp.optimize(lightest(jp.Plies(CARBON, jp.Between(1e-5, 1e-2), count=4, angle=0), 1e8, robust))
    variation = np.hypot(0.06 / np.sqrt(4), 0.04)
    (spread,) = result.spreads
    assert result.feasible and spread.std / spread.mean == pytest.approx(variation, rel=0.03)
    needed = 1e8 / Q11 / (1 - 3 * variation)
    assert needed < result.laminate.thicknesses.sum() < 1.012 * needed
    assert result.margins[0].value == spread.value >= 1e8 and spread.misses < 12  # 5.4 are to be expected


@pytest.mark.slow
def test_whole_plies_scatter_as_whole_plies():
    # Five plies fall to 5 - 0.3 √5 = 4.33, and six to 5.27. Five split into twenty would reach 4.66.
    robust = jp.Robust(jp.Scatter(thickness=0.1), 3, samples=1000)
    result = jp.optimize(
        lightest(jp.Plies(CARBON, PLY, count=jp.Between(1, 20), angle=0), 4.5 * PLY * Q11, robust)
    )
    assert result.feasible and result.laminate.ply_count == 6
    assert result.spreads[0].std == pytest.approx(0.1 * np.sqrt(6) * PLY * Q11, rel=0.07)


@pytest.mark.slow
def test_samples_with_no_answer_fail_the_limit():
    robust = jp.Robust(jp.Scatter(thickness=0.5), {A11: 0.1}, samples=2000)
    result = jp.optimize(lightest(jp.Plies(CARBON, jp.Between(PLY, 2 * PLY), angle=0), 1.0, robust))
    assert not result.feasible and result.spreads[0].failed_samples and "no finite value" in result.notes[0]


def test_the_allowance_for_sampling_gives_about_its_confidence():
    draws = np.random.default_rng(0).normal(size=(1000, 256))
    assert 0.92 < np.mean([_harm(row, 3.0) > 3.0 for row in draws]) < 0.97


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: jp.Robust(jp.Scatter(), 3), "some scatter"),
        (lambda: jp.Robust(jp.Scatter(angle=1), -3), "above 0"),
        (lambda: jp.Robust(jp.Scatter(angle=1), 3, samples=5), "samples"),
        (lambda: lightest(jp.Plies(CARBON, PLY), 1, jp.Robust(jp.Scatter(angle=1), {jp.Mass(): 3})), "very"),
    ],
)
def test_bad_input_is_refused_with_the_cause(build, words):
    with pytest.raises(jp.InputError, match=words):
        build()
