import jax.numpy as jnp
import numpy as np
import pytest
from composites import laminated_plate
from specimens import CARBON, GENERAL, NAVIER, PLATE, SINE, approx, centre, homogeneous

import jaxplate as jp


def test_classical_stiffness_constants_and_parameters_match_composites():
    random = np.random.default_rng(0)
    for _ in range(5):
        angles, t = random.uniform(-90, 90, 5), random.uniform(1e-4, 3e-4, 5)
        peer = laminated_plate(
            list(angles), plyts=list(t), laminaprop=(181e9, 10.3e9, 0.28, 7.17e9, 7.17e9, 3.5e9)
        )
        laminate = jp.Laminate(CARBON, angles, t)
        section, constants, parameters = (
            jp.section(laminate),
            jp.engineering_constants(laminate),
            jp.lamination_parameters(laminate),
        )
        for name in "ABD":
            np.testing.assert_allclose(getattr(section, name), getattr(peer, name), rtol=1e-9)
            theirs = [getattr(peer.calc_lamination_parameters(), f"xi{name}{i}") for i in range(1, 5)]
            np.testing.assert_allclose(getattr(parameters, name), theirs, atol=1e-12)
        np.testing.assert_allclose(
            constants[:5], [peer.e1, peer.e2, peer.g12, peer.nu12, peer.nu21], rtol=1e-9
        )


def test_signs_of_coupling():
    def B(first, second):
        return jp.section(
            jp.Laminate(CARBON, [first] * 2 + [second] * 3, [0.125e-3 / 2] * 2 + [0.125e-3 / 3] * 3)
        ).B

    assert B(0, 90)[0, 0] == approx(-1339.570, abs=1e-3)
    np.testing.assert_allclose(B(45, -45)[:2, 2], -669.785, atol=1e-3)


def test_one_ply_bends_with_its_own_constants():
    constants = jp.engineering_constants(homogeneous(CARBON, 1e-3))
    np.testing.assert_allclose(constants[5:], [181e9, 10.3e9, 7.17e9, 0.28, 0.28 * 10.3 / 181], rtol=1e-12)


def test_every_integral_against_quadrature_of_the_papers_definitions():
    section, faces = jp.section(GENERAL, PLATE), np.asarray(GENERAL.interfaces)
    nodes, weights = np.polynomial.legendre.leggauss(24)
    stiffness, shear, inertia = np.zeros((10, 10)), np.zeros((2, 2)), np.zeros((6, 6))
    for ply, (material, angle) in enumerate(zip(GENERAL.materials, GENERAL.angles, strict=True)):
        alone = jp.section(homogeneous(material, 1.0, angle), model="fosdt")
        half = (faces[ply + 1] - faces[ply]) / 2
        z = faces[ply] + half * (1 + nodes)
        for height, weight, phi, slope in zip(
            z,
            half * weights,
            np.asarray(section.warping(z)),
            np.asarray(section.warping_slope(z)),
            strict=True,
        ):
            (a, b), (c, d) = phi
            strain = np.hstack([np.eye(3), height * np.eye(3), [[a, 0, 0, b], [0, d, c, 0], [c, b, a, d]]])
            motion = np.hstack([np.eye(2), height * np.eye(2), phi])
            stiffness += weight * strain.T @ np.asarray(alone.A) @ strain
            shear += weight * slope.T @ np.asarray(alone.H) @ slope
            inertia += weight * material.rho * motion.T @ motion
    expected = {
        "A": stiffness[:3, :3],
        "B": stiffness[:3, 3:6],
        "D": stiffness[3:6, 3:6],
        "E": stiffness[:3, 6:],
        "F": stiffness[3:6, 6:],
        "G": stiffness[6:, 6:],
        "H": shear,
        "R": inertia[0, 0],
        "S": inertia[0, 2],
        "T": inertia[2, 2],
        "U": inertia[:2, 4:],
        "V": inertia[2:4, 4:],
        "W": inertia[4:, 4:],
    }
    for name, value in expected.items():
        np.testing.assert_allclose(getattr(section, name), value, rtol=1e-9, err_msg=name)
    np.testing.assert_allclose(section.warping(0.0), 0, atol=1e-15)


def test_shear_correction():
    laminate = homogeneous(CARBON, 1.0)
    for correction, factor in ((1.0, 1.0), (0.7, 0.7), ("energy", 5 / 6)):
        H = jp.section(laminate, model=jp.FoSDT(correction)).H
        np.testing.assert_allclose(H, factor * np.diag([7.17e9, 3.5e9]), atol=1e-3)


def test_a_users_warping_functions():
    def reddy(z, h):
        return (z - 4 * z**3 / (3 * h**2)) * jnp.array([[1.0, 0.3], [-0.2, 2.0]]) + h

    own, built_in = (centre(jp.bend(GENERAL, PLATE, SINE, model=m, solver=NAVIER)) for m in (reddy, "tosdt"))
    assert own / built_in == approx(1, rel=1e-10)
    with pytest.warns(jp.ConvergenceWarning, match="too coarse"):
        assert not jp.section(GENERAL, model=lambda z, h: z + jnp.abs(z - h / 100) / 2).converged
