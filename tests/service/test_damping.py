"""Damped modes, forced vibration and sound, against published values, closed forms and 3D elasticity."""

from dataclasses import replace

import numpy as np
import pytest
from service_helpers import CARBON, STEEL, assert_slope, rigidity, sheet

import jaxplate as jp

FACE = jp.Material.isotropic(68.9e9, 0.3, 2740.0)
RUBBER = jp.Material.isotropic(G=0.896e6, nu=0.49, rho=999.0, loss_factor=0.5)
TABLE = jp.LossTable([20.0, 100.0, 500.0], [0.4, 0.9, 0.6], stiffening=[0.5, 1.0, 3.0])
PLATE = jp.Plate(0.348, 0.3048)
SLOW = pytest.mark.slow


def treated(core=RUBBER, thicknesses=(0.762e-3, 0.254e-3, 0.762e-3)):
    return jp.Laminate([FACE, core, FACE], [0, 0, 0], thicknesses)


@pytest.mark.parametrize(
    ("model", "solver"),
    [
        ("ite-wf", jp.Ritz(8)),
        *(
            pytest.param(*own, marks=SLOW)
            for own in [("ite-wf", jp.Navier()), ("exact", None), ("refined", jp.Ritz(9))]
        ),
    ],
)
def test_a_constrained_layer(model, solver):
    """Johnson and Kienholz 1982, recomputed."""
    modes = jp.vibrate(treated(), PLATE, 5, model=model, solver=solver)
    np.testing.assert_allclose(modes.hertz, [60.24, 115.23, 130.43, 178.48, 195.44], rtol=2e-3)
    np.testing.assert_allclose(modes.loss_factors, [0.1901, 0.2034, 0.1992, 0.1806, 0.1737], rtol=3e-3)


def test_a_free_plate_with_a_loss_factor_for_each_modulus():
    """Lin, Ni and Adams 1984, recomputed."""
    losses = dict(zip(("E1", "E2", "G12"), np.array([0.45, 4.22, 7.05]) / (200 * np.pi), strict=True))
    ply = jp.Material.transversely_isotropic(172.7e9, 7.2e9, 3.76e9, 0.3, 1566.0, loss_factor=losses)
    modes = jp.vibrate(sheet(1.58e-3, ply), jp.Plate(0.178, 0.178, "FFFF"), 3, model="clt")
    np.testing.assert_allclose(modes.hertz, [81.81, 109.9, 200.4], rtol=2e-3)
    np.testing.assert_allclose(200 * np.pi * modes.loss_factors, [6.89, 4.22, 6.06], rtol=5e-3)


@SLOW
def test_one_loss_factor_throughout_is_that_of_every_mode():
    plate = jp.Plate(0.3, 0.2, "CFSF", point_masses=[jp.PointMass(0.05, 0.1, 0.05)])
    elastic, lossy = (
        jp.vibrate(jp.Laminate(ply, [30, -20, 90], 1e-3), plate, 4, solver=jp.Ritz(8))
        for ply in (CARBON, replace(CARBON, loss_factor=0.3))
    )
    np.testing.assert_allclose(lossy.hertz, elastic.hertz, rtol=1e-8)
    np.testing.assert_allclose(lossy.loss_factors, 0.3, rtol=1e-8)
    np.testing.assert_allclose(lossy.mode_shape(0.2, 0.13), elastic.mode_shape(0.2, 0.13), atol=1e-4)
    assert not elastic.loss_factors.any()


@SLOW
@pytest.mark.parametrize("solver", [jp.Ritz(7), jp.Navier()])
def test_a_table_is_read_at_each_modes_own_frequency(solver):
    modes = jp.vibrate(treated(replace(RUBBER, loss_factor=TABLE)), PLATE, 2, solver=solver)
    for mode, hertz in enumerate(np.log(modes.hertz)):
        loss = np.interp(hertz, np.log(TABLE.frequencies), [0.4, 0.9, 0.6])
        G = 0.896e6 * np.exp(np.interp(hertz, np.log(TABLE.frequencies), np.log(TABLE.stiffening)))
        fixed = jp.vibrate(
            treated(jp.Material.isotropic(G=G, nu=0.49, rho=999.0, loss_factor=loss)), PLATE, 2, solver=solver
        )
        assert modes.hertz[mode] == pytest.approx(float(fixed.hertz[mode]), rel=1e-7)
        assert modes.loss_factors[mode] == pytest.approx(float(fixed.loss_factors[mode]), rel=1e-7)


def navier_series(hertz, loss=0.04):
    """The centre of the NAFEMS plate under a unit pressure, by thin-plate theory."""
    m, n = np.meshgrid(*[np.arange(1, 80, 2)] * 2)
    stiffness = rigidity(0.05) * (1 + 1j * loss) * (np.pi / 10) ** 4 * (m**2 + n**2) ** 2
    shares = 16 / (np.pi**2 * m * n) * (-1.0) ** ((m + n) // 2 - 1)
    return (shares / (stiffness - 400 * (2 * np.pi * np.asarray(hertz)[:, None, None]) ** 2)).sum((1, 2))


NAFEMS = sheet(0.05, replace(STEEL, loss_factor=0.04)), jp.Plate(10.0, 10.0)


def test_harmonic_response():
    """NAFEMS 13H, from a transcription."""
    found = jp.harmonic_response(*NAFEMS, jp.UniformLoad(100.0), (0.1, 15.0), model="clt", solver=jp.Ritz(10))
    assert (found.peak, found.peak_frequency) == pytest.approx((45.42e-3, 2.377), rel=1e-3)
    assert (found.x, found.y) == pytest.approx((5, 5))
    np.testing.assert_allclose(found.deflection, 100 * navier_series(found.frequencies), rtol=5e-3, atol=1e-6)


@SLOW
def test_random_response():
    spectrum = np.array([[1.0, 0.01], [3.0, 0.04], [14.0, 0.04]])
    found = jp.random_response(*NAFEMS, spectrum, at=(5.0, 5.0), model="clt", solver=jp.Ritz(10))
    hertz = np.geomspace(1, 14, 3000)
    density, relative = np.exp(np.interp(np.log(hertz), *np.log(spectrum).T)), -400 * navier_series(hertz)
    for value, ratio in (
        (found.rms_deflection, relative),
        (found.rms_acceleration, 1 - (2 * np.pi * hertz) ** 2 * relative),
    ):
        assert value == pytest.approx(np.trapezoid(np.abs(ratio) ** 2 * density, hertz) ** 0.5, rel=1e-3)


@pytest.mark.exhaustive
def test_a_patch_on_a_tabulated_layer_gives_the_response_of_the_moduli_at_that_frequency():
    load, how = (
        jp.PatchLoad(1e3, (0.1, 0.15), (0.1, 0.2)),
        {"at": (0.2, 0.15), "solver": jp.Ritz(4), "modes": 6},
    )
    table = jp.LossTable([10.0, 1000.0], [0.4, 0.8], stiffening=[0.5, 4.5])
    tabulated = jp.harmonic_response(
        treated(replace(RUBBER, loss_factor=table)), PLATE, load, (30.0, 100.0), **how
    )
    core = jp.Material.isotropic(G=1.5 * 0.896e6, nu=0.49, rho=999.0, loss_factor=0.6)
    fixed = jp.harmonic_response(treated(core), PLATE, load, (30.0, 100.0), **how)
    assert tabulated.deflection[-1] == pytest.approx(complex(fixed.deflection[-1]), rel=1e-3)


ALUMINIUM = sheet(3e-3, jp.Material.isotropic(70e9, 0.3, 2700.0, loss_factor=0.01))


@pytest.mark.parametrize("model", ["ite-wf", pytest.param("exact", marks=SLOW)])
def test_transmission_loss_of_a_thin_plate(model):
    for angle, decibels in ((0.0, 35.75), (45.0, 32.61)):
        assert jp.transmission_loss(ALUMINIUM, 1e3, jp.SoundField(angle=angle), model=model) == pytest.approx(
            decibels, abs=0.01
        )


def test_a_diffuse_field_through_coincidence():
    hertz, angle = np.array([500.0, 4000.0, 4500.0, 9000.0])[:, None], np.radians(np.linspace(0, 78, 200_001))
    omega = 2 * np.pi * hertz
    k = omega / 343 * np.sin(angle)
    stiffness = rigidity(3e-3, 70e9) * (1 + 0.01j) * k**4 - 8.1 * omega**2 * (1 + (3e-3 * k) ** 2 / 12)
    passed = np.abs(1 + stiffness * np.cos(angle) / (2j * omega * 1.21 * 343)) ** -2
    wanted = -10 * np.log10(np.trapezoid(passed * np.sin(2 * angle), angle) / np.sin(angle[-1]) ** 2)
    np.testing.assert_allclose(jp.transmission_loss(ALUMINIUM, hertz[:, 0], model="clt"), wanted, atol=0.02)


@SLOW
def test_exact_has_the_resonance_of_the_faces_on_the_core():
    """At normal incidence a sandwich is a chain of three rods."""
    core = jp.Material.isotropic(2e6, 0.0, 30.0, loss_factor=0.05)
    layers = [
        (68.9e9 * 0.7 / (1.3 * 0.4), 2740.0, 1e-3),
        (2e6 * (1 + 0.05j), 30.0, 0.03),
        (68.9e9 * 0.7 / (1.3 * 0.4), 2740.0, 2e-3),
    ]
    hertz, wanted = np.array([200.0, 900.0, 3000.0]), []
    for omega in 2 * np.pi * hertz:
        chain = np.eye(2)
        for modulus, density, t in layers:
            phase, z = omega * t * np.sqrt(density / modulus), np.sqrt(density * modulus) / (1.21 * 343)
            chain = chain @ [[np.cos(phase), 1j * z * np.sin(phase)], [1j * np.sin(phase) / z, np.cos(phase)]]
        wanted.append(20 * np.log10(abs(chain.sum()) / 2))
    found = jp.transmission_loss(
        treated(core, [1e-3, 0.03, 2e-3]), hertz, jp.SoundField(angle=0.0), model="exact"
    )
    np.testing.assert_allclose(found, wanted, atol=0.01)


def design(x, loss=None):
    core = replace(RUBBER, loss_factor=x[4] if loss is None else loss)
    return jp.Laminate([replace(CARBON, loss_factor={"E2": 0.01}), core, FACE], [x[0], 0, 0], x[1:4])


CLAMPED = jp.Plate(0.3, 0.2, "CSSS")
FUNCTIONS = {
    "modes": lambda x: jp.vibrate(design(x), CLAMPED, 2, solver=jp.Ritz(5)).loss_factors.sum(),
    "table": lambda x: jp.vibrate(design(x, TABLE), PLATE, solver=jp.Navier()).loss_factors[0],
    "harmonic": lambda x: (
        jp.harmonic_response(
            design(x), CLAMPED, jp.UniformLoad(1.0), (20, 200), modes=5, solver=jp.Ritz(6)
        ).peak
    ),
    "sound": lambda x: jp.transmission_loss(design(x), 6000.0),
}


@SLOW
@pytest.mark.parametrize("name", FUNCTIONS)
def test_gradients(name):
    assert_slope(FUNCTIONS[name], [25.0, 1e-3, 0.2e-3, 0.5e-3, 0.6], rel=1e-3 if name == "harmonic" else 1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(FACE, loss_factor=-0.1), "from 0 to 10"),
        (lambda: replace(FACE, loss_factor={"E4": 0.1}), "E4"),
        (lambda: jp.LossTable([100.0, 10.0], [0.1, 0.2]), "from low to high"),
        (lambda: jp.LossTable([10.0, 100.0], [0.1, 0.2, 0.3]), "each of the 2"),
        (lambda: jp.harmonic_response(sheet(1e-3), PLATE, jp.UniformLoad(1.0), (1, 10)), "without damping"),
        (
            lambda: jp.harmonic_response(
                *NAFEMS, jp.UniformLoad(1.0), (1, 90), modes=8, model="clt", solver=jp.Ritz(10)
            ),
            "Raise modes",
        ),
        (lambda: jp.random_response(*NAFEMS, [[10.0, 1.0]]), "at least two"),
        (lambda: jp.SoundField(angle=90.0), "below 90"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(jp.InputError, match=message):
        call()
