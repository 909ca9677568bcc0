"""3D elasticity integrated through the thickness, over piecewise polynomials in z.

A function of z is held as Legendre coefficients [layer, degree]. A *field* is the amplitude, over x and y,
of one such function in u, v or w. Operators act on the fields' *jet*: d/dx, d/dy and the value, end to end.

sigma_zz is sought among the z derivatives of the functions of w (Reissner's mixed form). That converges to
the same limit as a pure displacement form, without its Poisson locking at low degree.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from benchmarks.audit.reference_stack import Stack


@dataclass(frozen=True)
class Degrees:
    """Polynomial degrees in z, each as (u and v, w). The spaces add up; 0 adds nothing."""

    face: tuple[int, int]  # across a whole face, or a whole solid plate
    ply: tuple[int, int] = (0, 0)
    core: tuple[int, int] = (0, 0)


class Section:
    """`parity` -1 keeps the bending half of a symmetric stack, +1 its stretching half, and 0 everything."""

    def __init__(self, stack: Stack, degrees: Degrees, parity: int = 0) -> None:
        self.stack, self.parity = stack, parity
        self.order = max(*degrees.face, *degrees.ply, *degrees.core) + 1
        self.nodes, weights = legendre.leggauss(self.order)
        self.weights = np.outer(stack.thickness / 2, weights)
        self.z = stack.middles[:, None] + np.outer(stack.thickness / 2, self.nodes)

        in_plane, normal = self._functions(degrees, 0, parity), self._functions(degrees, 1, -parity)
        self.functions = np.concatenate([in_plane, in_plane, normal], axis=-1)
        self.component = np.repeat([0, 1, 2], [in_plane.shape[-1], in_plane.shape[-1], normal.shape[-1]])
        self.size = len(self.component)
        self.values = legendre.legvander(self.nodes, self.order - 1) @ self.functions
        slopes = legendre.legvander(self.nodes, self.order - 2) @ legendre.legder(self.functions, axis=1)
        slopes *= 2 / stack.thickness[:, None, None]

        # Strains and stresses are indexed [layer, Gauss point, component, jet].
        u, v, w = (self.values * (self.component == i) for i in range(3))
        du, dv, dw = (slopes * (self.component == i) for i in range(3))
        o = np.zeros_like(u)
        self.plane_strain = np.stack([np.dstack(jet) for jet in ((u, o, o), (o, v, o), (v, u, o))], axis=2)
        shear_strain = np.stack([np.dstack(jet) for jet in ((w, o, du), (o, w, dv))], axis=2)
        stretch = np.dstack((o, o, dw)) + np.einsum("li,lqij->lqj", stack.poisson, self.plane_strain)

        shapes = dw[..., np.abs(dw).max(axis=(0, 1)) * stack.thickness.min() > 1e-9]
        compliance = self.integrate(shapes / stack.C33[:, None, None], shapes)
        self.normal_stress = shapes @ np.linalg.solve(compliance, self.integrate(shapes, stretch))
        self.plane_stress = stack.Q[:, None] @ self.plane_strain
        self.plane_stress += stack.poisson[:, None, :, None] * self.normal_stress[:, :, None]
        self.shear_stress = stack.shear[:, None] @ shear_strain

        stiffness = self.integrate(self.plane_strain, self.plane_stress)
        stiffness += self.integrate(shear_strain, self.shear_stress)
        stiffness += self.integrate(np.dstack((o, o, dw)), self.normal_stress)
        self.stiffness = stiffness.reshape(3, self.size, 3, self.size).transpose(0, 2, 1, 3)

    def integrate(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The integral over z of left^T right."""
        weighted = left * self.weights.reshape(self.weights.shape + (1,) * (left.ndim - 2))
        return weighted.reshape(-1, left.shape[-1]).T @ right.reshape(-1, right.shape[-1])

    def inertia(self, per_layer: np.ndarray) -> np.ndarray:
        """The integral of per_layer (u² + v² + w²): mass for a density, geometric stiffness for a stress."""
        alike = self.component[:, None] == self.component
        return alike * self.integrate(self.values * per_layer[:, None, None], self.values)

    def at_nodes(self, stress: np.ndarray) -> np.ndarray:
        """Takes stress[layer, surface, 3], which is straight between the surfaces, to the Gauss points."""
        return np.stack([1 - self.nodes, 1 + self.nodes], axis=1) / 2 @ stress

    def geometric(self, stress: np.ndarray) -> np.ndarray:
        """The geometric stiffness of stress[layer, surface, 3], in the layout of `stiffness`."""
        alike, sampled = self.component[:, None] == self.component, self.at_nodes(stress)
        xx, yy, xy = (alike * self.integrate(self.values * sampled[..., [i]], self.values) for i in range(3))
        o = np.zeros_like(xx)
        return np.array([[xx, xy, o], [xy, yy, o], [o, o, o]])

    def rotation(self, axis: int) -> np.ndarray:
        """The row that takes the fields to the slope in z of u or v, fitted with the stiffness as weight."""
        weight, arm = self._edge_weight(axis)
        return np.einsum("lq,lqf->f", weight * arm, self.values) * (self.component == axis)

    def spring(self, axis: int) -> np.ndarray:
        """A bed of springs on an edge's face, of unit rotational stiffness, that lets the edge slide.

        Each layer's springs are as stiff as the layer, so their tractions are those of plain bending.
        """
        weight, _ = self._edge_weight(axis)
        normal = self.values * (self.component == axis)
        normal = normal - np.einsum("lq,lqf->f", weight, normal) / weight.sum()
        return np.einsum("lq,lqf,lqg->fg", weight, normal, normal)

    def _edge_weight(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """Weights in proportion to stiffness with a second moment of 1, and heights over their centroid."""
        weight = self.weights * self.stack.Q[:, axis, axis, None]
        arm = self.z - np.average(self.z, weights=weight)
        return weight / np.sum(weight * arm**2), arm

    def w_at(self, z: float) -> np.ndarray:
        """The row that takes the fields to w at height z."""
        stack = self.stack
        layer = np.searchsorted(stack.interfaces[1:-1], z)
        local = 2 * (z - stack.middles[layer]) / stack.thickness[layer]
        return legendre.legval(local, self.functions[layer]) * (self.component == 2)

    def fit(self, sampled: np.ndarray, degree: int, at: list[float]) -> np.ndarray:
        """Each layer's least-squares fit of sampled[layer, Gauss point], `at` places in [-1, 1]."""
        coefficients = np.linalg.inv(legendre.legvander(self.nodes, self.order - 1))[: degree + 1]
        return np.einsum("aq,lq...->la...", legendre.legvander(at, degree) @ coefficients, sampled)

    def _functions(self, degrees: Degrees, which: int, parity: int) -> np.ndarray:
        stack = self.stack
        spans = [(face, degrees.face[which]) for face in stack.faces]
        spans += [([i], degrees.ply[which]) for i in stack.plies]
        spans += [([i], degrees.core[which]) for i in stack.cores]
        # The constant comes first and stays exact, so that rounding cannot stiffen a thin plate.
        constant = np.zeros_like(self.z)
        constant[:, 0] = 1
        candidates = [constant]
        to_coefficients = np.linalg.inv(legendre.legvander(self.nodes, self.order - 1)).T
        for layers, degree in spans:
            bottom, top = stack.interfaces[layers[0]], stack.interfaces[layers[-1] + 1]
            local = np.clip(2 * (self.z - bottom) / (top - bottom) - 1, -1, 1)
            candidates += [legendre.Legendre.basis(n)(local) @ to_coefficients for n in range(1, degree + 1)]

        kept: list[np.ndarray] = []
        for function in candidates:
            function = function + parity * function[::-1] * (-1) ** np.arange(self.order)
            for other in kept * 2:  # twice, for orthogonality to rounding
                function = function - np.vdot(other, function) * other
            if (norm := np.linalg.norm(function)) > 1e-8:
                kept.append(function / norm)
        return np.stack(kept, axis=-1)
