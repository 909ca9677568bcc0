from dataclasses import replace

import numpy as np
import pytest
from design_helpers import CARBON, FOAM, PLATE, PLY, bending_stiffness

import jaxplate as jp

MATERIALS = [CARBON, CARBON, FOAM, CARBON, CARBON]
ANGLES, THICKNESSES = np.array([20.0, -60, 0, -60, 20]), np.array([PLY, 2 * PLY, 4e-3, 2 * PLY, PLY])
LAMINATE = jp.Laminate(MATERIALS, ANGLES, THICKNESSES)
LOAD = jp.SineLoad(1e3)


def textbook_deflection(materials=MATERIALS, angles=ANGLES, thicknesses=THICKNESSES):
    D11, D22, H, _ = bending_stiffness(materials, angles, thicknesses, np)
    x, y = (np.pi / PLATE.a) ** 2, (np.pi / PLATE.b) ** 2
    return LOAD.q / (D11 * x**2 + 2 * H * x * y + D22 * y**2)


@pytest.fixture(scope="module")
def study():
    scatter = jp.Scatter(angle=1.0, thickness=0.01, material={"E1": 0.02, "rho": 0.03})
    responses = [jp.Deflection(LOAD), jp.Mass()]
    return jp.sensitivity(
        LAMINATE, PLATE, responses, model="clt", solver=jp.Navier(), scatter=scatter, samples=900
    )


def test_derivatives_match_differences_of_a_textbook_formula(study):
    # One ply changed alone would couple bending to stretching, which only matters to second order.
    def moved(name, size):
        kind, place = name.split()
        if kind == "carbon":
            carbon = replace(CARBON, **{place: getattr(CARBON, place) + size})
            return textbook_deflection([carbon if material is CARBON else FOAM for material in MATERIALS])
        step = size * (np.arange(5) == int(place) - 1)
        return textbook_deflection(
            MATERIALS, ANGLES + step * (kind == "angle"), THICKNESSES + step * (kind != "angle")
        )

    assert study.values[0] == pytest.approx(textbook_deflection())
    for name in (
        "angle 1",
        "angle 4",
        "thickness 2",
        "thickness 3",
        "carbon E1",
        "carbon G12",
        "carbon nu12",
    ):
        column = study.variables.index(name)
        size = 1e-5 * abs(study.nominal[column])
        expected = (moved(name, size) - moved(name, -size)) / (2 * size)
        assert study.derivatives[0, column] == pytest.approx(expected, rel=1e-6), name


def test_normalised_derivatives_add_up_to_the_scaling_laws(study):
    kinds = np.array(study.kinds)
    np.testing.assert_allclose(study.normalized[:, kinds == "thickness"].sum(axis=1), [-3, 1])
    np.testing.assert_allclose(study.normalized[:, np.isin(kinds, ["E1", "E2", "G12"])].sum(axis=1), [-1, 0])
    assert study.normalized[0, 0] == pytest.approx(100 * study.derivatives[0, 0] / study.values[0])


def test_first_order_scatter_agrees_with_the_samples_and_by_hand(study):
    masses = THICKNESSES * [material.rho for material in MATERIALS] * PLATE.a * PLATE.b
    by_material = 0.03 * np.array([masses[2], masses.sum() - masses[2]])
    assert study.std[1] == pytest.approx(np.linalg.norm([*(0.01 * masses), *by_material]))
    np.testing.assert_allclose(study.sampled_std, study.std, rtol=3 / np.sqrt(2 * 900))
    np.testing.assert_allclose(study.sampled_mean, study.values, rtol=0.01)
    assert study.failed_samples == 0 and "thickness 3" in repr(study)


def test_samples_without_an_answer_are_counted_and_left_out():
    scatter = jp.Scatter(thickness=0.5)
    root = jp.Response(lambda laminate: laminate.thicknesses[0] ** 0.5)
    study = jp.sensitivity(LAMINATE, PLATE, root, scatter=scatter, samples=900)
    assert 8 < study.failed_samples < 36 and np.isfinite(study.sampled_std).all()  # 2.3 % are negative


@pytest.mark.parametrize("options", [{"thickness": 3}, {"angle": -1}, {"material": {"e1": 0.1}}])
def test_unlikely_scatter_is_refused(options):
    with pytest.raises(jp.InputError, match=r"scatter of|constant"):
        jp.Scatter(**options)
