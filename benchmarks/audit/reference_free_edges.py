"""Wrinkling at the free edges and free corners of a sandwich, each on a fine mesh of its own.

A face wrinkles there sooner than in the endless plate, in a mode that dies out within a few half-waves.
"""

from itertools import product

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import minimize_scalar

from benchmarks.audit.panels import Load, Panel
from benchmarks.audit.reference import Resolution
from benchmarks.audit.reference_mesh import Axis
from benchmarks.audit.reference_section import Degrees, Section
from benchmarks.audit.reference_stack import Stack
from benchmarks.audit.reference_system import JET, System

REACH = 5.0  # from the edge to where the mesh is clamped, in half-waves
WAVE_NUMBERS = (0, 0.2, 0.5, 0.9, 1.4, 2.1)  # along the edge, times the half-wave over pi


def wave_degrees(resolution: Resolution) -> Degrees:
    """A short wave shears a face, so its sections must be free to warp. Coarse solutions do without."""
    if resolution.enriched:
        return Degrees(face=(4, 3), ply=(2, 1), core=(12, 12))
    if resolution.refinement < 1:
        return Degrees(face=(1, 1), core=(5, 5))
    return Degrees(face=(3, 2), ply=(1, 0), core=(9, 9))


class FreeEdges:
    """Factors multiply `stress` while `fixed` stays. Both are indexed [layer, surface, 3]."""

    def __init__(self, stack: Stack, resolution: Resolution) -> None:
        self.stack, self.resolution = stack, resolution
        self.section = Section(stack, wave_degrees(resolution))
        bending = max(stack.face_bending(face)[i, i] for face in stack.faces for i in (0, 1))
        foundation = min(2 * stack.C33[core] / stack.thickness[core] for core in stack.cores)
        self.half_wave = np.pi * (bending / foundation) ** 0.25
        self.length = REACH * self.half_wave
        steps = np.linspace(0, 2.5, max(5, round(7 * resolution.refinement)) + 1)
        self.breaks = self.length * np.expm1(steps) / np.expm1(steps[-1])

    def edge(self, axis: int, stress: np.ndarray, fixed: np.ndarray) -> float:
        """The least factor for an endless edge normal to `axis`, over the waves along it."""
        section, across = self.section, Axis(self.breaks, [], 3)
        stiffness, softening = section.stiffness + section.geometric(fixed), -section.geometric(stress)
        # Without a mean rotation the strip cannot buckle as a cantilever, which is a mode of the whole plate.
        rotation = np.kron(across.integrals[0, :-1], section.rotation(axis))
        no_rotation = np.outer(rotation, rotation) / (rotation @ rotation)

        def form(blocks: np.ndarray, k: float) -> np.ndarray:
            along = [(1j * k) ** orders[1 - axis] for orders in JET]
            by_order = np.zeros((2, 2, section.size, section.size), complex)
            for i, j in product(range(3), repeat=2):
                by_order[JET[i][axis], JET[j][axis]] += np.conj(along[i]) * along[j] * blocks[i, j]
            matrix = np.tensordot(across.gram[..., :-1, :-1], by_order, ((0, 1), (0, 1)))
            return matrix.transpose(0, 2, 1, 3).reshape(no_rotation.shape)

        def exposure(wave_number: float) -> float:
            k, last = wave_number * np.pi / self.half_wave, len(rotation) - 1
            K = form(stiffness, k)
            K += 100 * K.diagonal().real.max() * no_rotation
            return eigh(form(softening, k), K, eigvals_only=True, subset_by_index=[last, last])[0]

        scanned = [exposure(wave_number) for wave_number in WAVE_NUMBERS]
        best, largest = int(np.argmax(scanned)), max(scanned)
        if largest <= 0:
            return np.inf
        bounds = WAVE_NUMBERS[max(best - 1, 0)], (*WAVE_NUMBERS, 4)[best + 1]
        peak = minimize_scalar(lambda k: -exposure(k), bounds=bounds, options={"xatol": 0.04})
        return 1 / max(largest, -peak.fun)

    def corner(self, edges: str, stress: np.ndarray, fixed: np.ndarray) -> float:
        """The least factor for a small square with two free and two clamped `edges`."""
        mirrored = self.length - self.breaks[::-1]
        x, y = (Axis(self.breaks if letter == "F" else mirrored, [], 3) for letter in edges[:2])
        square = Panel("", self.stack.layers, self.length, self.length, edges, Load())
        return System(square, self.section, (x, y), self.resolution.tolerance, stress, fixed).buckling()
