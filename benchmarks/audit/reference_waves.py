"""Wrinkling and crimping: single short waves in an unbounded sandwich, which no plate mesh resolves."""

from functools import cached_property

import numpy as np

from benchmarks.audit.reference_section import Degrees, Section
from benchmarks.audit.reference_stack import Stack

DIRECTIONS = np.radians(np.arange(0, 180, 5))
CANDIDATES = 100  # pairs of point and direction, for each face, that get the coupled solution
STRAIGHT_FACES = Degrees(face=(1, 1), core=(9, 9))


class ShortWaves:
    def __init__(self, stack: Stack, longest_half_wave: float, degrees: Degrees = STRAIGHT_FACES) -> None:
        self.stack = stack
        self.section = Section(stack, degrees)
        thinnest = min(stack.thickness[face].sum() for face in stack.faces)
        self.log_wave_numbers = np.log(np.pi / longest_half_wave), np.log(np.pi / (2 * thinnest))

    def buckling(self, stress: np.ndarray, fixed: np.ndarray | None = None) -> tuple[float, float]:
        """The least factor on stress[layer, surface, 3] beside a fixed one, and that mode's half-wave."""
        softening = -self.section.geometric(stress)[[0, 1, 0], [0, 1, 1]]
        prestress = 0 if fixed is None else self.section.geometric(fixed)
        angles, logs = DIRECTIONS[::3], np.linspace(*self.log_wave_numbers, 14)
        for _ in range(3):
            k = np.exp(logs)
            unit = np.linalg.inv(np.linalg.cholesky(self._stiffness(angles, k, prestress)))
            along = np.tensordot(_normal_force(angles), softening, 1)[:, None]
            exposure = k**2 * np.linalg.eigvalsh(unit @ along @ unit.mT)[..., -1]
            i, j = np.unravel_index(exposure.argmax(), exposure.shape)
            zoom = np.linspace(-0.6, 0.6, 5)
            angles = angles[i] + zoom * np.diff(angles).max()
            logs = np.clip(logs[j] + zoom * np.diff(logs).max(), *self.log_wave_numbers)
        return (1 / exposure[i, j] if exposure[i, j] > 0 else np.inf), np.pi / k[j]

    def exposure(self, face_forces: np.ndarray) -> np.ndarray:
        """Load over wrinkling load for face_forces[point, face, 3]; zero at points far from the worst.

        All faces act together, so tension in one steadies the other, and pure bending cannot crimp.
        """
        compression = -face_forces @ _normal_force(DIRECTIONS).T
        roots = self._flexibility_roots
        alone = (roots**2).sum(axis=-1).max(axis=1)
        worst = [
            np.argpartition((-compression[:, face] * alone[:, face]).ravel(), CANDIDATES)[:CANDIDATES]
            for face in range(len(self.stack.faces))
        ]
        points, directions = np.divmod(np.concatenate(worst), len(DIRECTIONS))
        forces = compression[points, :, directions][:, None, :, None]
        coupled = np.linalg.eigvalsh(roots[directions].mT @ (forces * roots[directions]))[..., -1]
        exposure = np.zeros(len(face_forces))
        np.maximum.at(exposure, points, coupled.max(axis=1))
        return exposure

    @cached_property
    def _flexibility_roots(self) -> np.ndarray:
        """Cholesky factors of k² times the faces' flexibility in w, as [direction, k, face, face]."""
        k, z = np.exp(np.linspace(*self.log_wave_numbers, 28)), self.stack.interfaces
        rows = np.array([self.section.w_at((z[face[0]] + z[face[-1] + 1]) / 2) for face in self.stack.faces])
        flexibility = rows @ np.linalg.solve(self._stiffness(DIRECTIONS, k), rows.T)
        return k[:, None, None] * np.linalg.cholesky(flexibility)

    def _stiffness(self, angles: np.ndarray, k: np.ndarray, prestress: np.ndarray | float = 0) -> np.ndarray:
        """With u and v as sines and w as a cosine, a wave's stiffness is real."""
        kx, ky = np.outer(np.cos(angles), k), np.outer(np.sin(angles), k)
        jet = np.stack([kx, ky, np.ones_like(kx)], axis=-1)
        sign = np.ones((3, self.section.size))
        sign[:2, self.section.component == 2] = -1
        signed = (self.section.stiffness + prestress) * sign[:, None, :, None] * sign[None, :, None, :]
        return np.tensordot(jet[..., :, None] * jet[..., None, :], signed, 2)


def _normal_force(angles: np.ndarray) -> np.ndarray:
    """Rows that take (Nx, Ny, Nxy) to the normal force along each direction."""
    return np.stack([np.cos(angles) ** 2, np.sin(angles) ** 2, np.sin(2 * angles)], axis=-1)
