"""A stack's layer stiffnesses in plate axes, and its stresses by lamination theory."""

from itertools import groupby

import numpy as np

from benchmarks.audit.panels import MATERIALS, Layer


def strain_rotation(degrees: float) -> np.ndarray:
    """Takes engineering strains (xx, yy, xy) to ply axes. Its transpose takes stresses back."""
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]])


def on_surfaces(stress: np.ndarray) -> np.ndarray:
    """Takes stress[layer, 3] to the bottom and top of each layer, as [layer, surface, 3]."""
    return np.stack([stress, stress], axis=1)


class Stack:
    """Hooke's law as sigma_p = Q eps_p + poisson sigma_zz and sigma_zz = C33 (eps_zz + poisson . eps_p).

    Here p stands for (xx, yy, xy). `shear` relates the transverse shears (xz, yz).
    """

    def __init__(self, layers: tuple[Layer, ...]) -> None:
        self.layers = layers
        self.materials = [MATERIALS[layer.material] for layer in layers]
        self.thickness = np.array([layer.thickness for layer in layers])
        self.interfaces = np.concatenate([[0], np.cumsum(self.thickness)]) - self.thickness.sum() / 2
        self.middles = (self.interfaces[:-1] + self.interfaces[1:]) / 2
        self.density = np.array([material.rho for material in self.materials])
        self.cores = [i for i, layer in enumerate(layers) if layer.is_core]
        self.plies = [i for i, layer in enumerate(layers) if not layer.is_core]
        runs = groupby(range(len(layers)), key=lambda i: layers[i].is_core)
        self.faces = [list(run) for is_core, run in runs if not is_core]  # a solid plate has one
        laws = zip(*map(_hooke, layers), strict=True)
        self.Q, self.poisson, self.C33, self.shear = map(np.array, laws)
        self.surfaces = np.stack([self.interfaces[:-1], self.interfaces[1:]], axis=1)
        self.expansion = np.array(
            [
                strain_rotation(-layer.angle) @ [*material.alpha[:2], 0]
                for layer, material in zip(layers, self.materials, strict=True)
            ]
        )

    def abd(self, among: list[int] | slice = slice(None)) -> np.ndarray:
        t, z = self.thickness[among], self.middles[among]
        A, B, D = (np.tensordot(moment, self.Q[among], 1) for moment in (t, t * z, t * z**2 + t**3 / 12))
        return np.block([[A, B], [B, D]])

    def face_bending(self, face: list[int]) -> np.ndarray:
        """D - B A^-1 B: the bending stiffness of a face that is free to stretch."""
        return np.linalg.inv(np.linalg.inv(self.abd(face))[3:, 3:])

    def flat_stress(self, edge_load: tuple[float, float, float]) -> np.ndarray:
        """Each layer's stress if the plate stays flat."""
        return self.Q @ np.linalg.solve(self.abd()[:3, :3], edge_load)

    def heat_stress(self, temperature: float, is_held: bool) -> np.ndarray:
        """Each layer's stress if the plate stays flat, and either keeps its size or carries no net force."""
        held = -temperature * np.einsum("lij,lj->li", self.Q, self.expansion)
        return held if is_held else held - self.flat_stress(self.thickness @ held)

    def moment_stress(self, moments: tuple[float, float, float]) -> np.ndarray:
        """The stress as [layer, surface, 3] under moments alone, if the plate is free to curve."""
        strain, curvature = np.linalg.solve(self.abd(), [0, 0, 0, *moments]).reshape(2, 3)
        return np.einsum("lij,lsj->lsi", self.Q, strain + self.surfaces[..., None] * curvature)

    def curling_stress(self, flat: np.ndarray) -> np.ndarray:
        """What is added to the stress flat[layer, 3] when its moment about the mid-plane is let go."""
        return self.moment_stress(-(self.thickness * self.middles) @ flat)

    def mean_shear(self, Qx: float, Qy: float) -> np.ndarray:
        """Each layer's mean (xz, yz) stress by equilibrium, with Qx = dMx/dx and Qy = dMy/dy."""
        slope = -self.moment_stress((Qx, 0, 0))[..., [0, 2]] - self.moment_stress((0, Qy, 0))[..., [2, 1]]
        t = self.thickness[:, None]
        steps = t * slope.mean(axis=1)
        return np.cumsum(steps, axis=0) - steps + t * (slope[:, 0] / 3 + slope[:, 1] / 6)


def _hooke(layer: Layer) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
    material = MATERIALS[layer.material]
    (E1, E2, E3), (G12, G13, G23), (nu12, nu13, nu23) = material.E, material.G, material.nu
    Q = np.linalg.inv([[1 / E1, -nu12 / E1, 0], [-nu12 / E1, 1 / E2, 0], [0, 0, 1 / G12]])
    coupling = np.array([nu13 / E1, nu23 / E2, 0])
    C33 = 1 / (1 / E3 - coupling @ Q @ coupling)
    T = strain_rotation(layer.angle)
    c, s = np.cos(np.radians(layer.angle)), np.sin(np.radians(layer.angle))
    R = np.array([[c, s], [-s, c]])
    return T.T @ Q @ T, T.T @ Q @ coupling, C33, R.T @ np.diag([G13, G23]) @ R
