"""3D elasticity by a plain product of transfer matrices, in as many digits as that takes."""

import mpmath as mp
import numpy as np


def stiffness_tensor(material, angle):
    m = material
    normal = (
        mp.matrix(
            [
                [1 / mp.mpf(m.E1), -m.nu12 / mp.mpf(m.E1), -m.nu13 / mp.mpf(m.E1)],
                [-m.nu12 / mp.mpf(m.E1), 1 / mp.mpf(m.E2), -m.nu23 / mp.mpf(m.E2)],
                [-m.nu13 / mp.mpf(m.E1), -m.nu23 / mp.mpf(m.E2), 1 / mp.mpf(m.E3)],
            ]
        )
        ** -1
    )
    C = np.zeros((3, 3, 3, 3), object)
    for i in range(3):
        for j in range(3):
            C[i, i, j, j] = normal[i, j]
    for i, j, G in ((0, 1, m.G12), (0, 2, m.G13), (1, 2, m.G23)):
        C[i, j, i, j] = C[j, i, i, j] = C[i, j, j, i] = C[j, i, j, i] = mp.mpf(G)
    c, s = mp.cos(mp.radians(angle)), mp.sin(mp.radians(angle))
    for _ in range(4):
        C = np.tensordot(C, np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]]), (0, 1))
    return C


def state_matrix(material, angle, k, omega):
    """Stroh's form, for displacements and tractions in exp(i k.x)."""
    C, k = stiffness_tensor(material, angle), np.array([*k, 0])
    T = mp.matrix(C[:, 2, :, 2].tolist()) ** -1
    R = mp.matrix(np.tensordot(C[:, 2], k, (2, 0)).tolist())
    Q = mp.matrix(np.tensordot(np.tensordot(C, k, (3, 0)), k, (1, 0)).tolist())
    matrix = mp.zeros(6)
    matrix[:3, :3], matrix[:3, 3:] = -1j * T * R, T
    matrix[3:, :3], matrix[3:, 3:] = Q - R.T * T * R - material.rho * omega**2 * mp.eye(3), -1j * R.T * T
    return matrix


def wave_flexibility(laminate, k, omega):
    h = mp.fsum(laminate.thicknesses)
    z, transfer, known = -h / 2, mp.eye(6), {}
    for material, angle, t in zip(laminate.materials, laminate.angles, laminate.thicknesses, strict=True):
        if (id(material), angle, t) not in known:
            matrix = state_matrix(material, angle, k, omega)
            known[id(material), angle, t] = matrix, mp.expm(matrix * t)
        matrix, step = known[id(material), angle, t]
        if z <= 0 < z + t:
            middle = mp.expm(matrix * -z) * transfer
        z, transfer = z + t, step * transfer
    half = mp.matrix([0, 0, 0.5])
    bottom = mp.lu_solve(transfer[3:, :3], half + transfer[3:, 3:] * half)
    return (middle[:3, :3] * bottom - middle[:3, 3:] * half)[2].real


def plate_stiffness(laminate, xi, eta, omega=0, digits=60):
    """Double-sine pressure, half on each face, per unit deflection of the mid-plane."""
    with mp.workdps(digits):
        waves = [(mp.mpf(xi), mp.mpf(sign * eta)) for sign in (1, -1)]
        return float(sum(1 / wave_flexibility(laminate, k, mp.mpf(omega)) for k in waves) / 2)
