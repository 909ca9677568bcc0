"""A section on a mesh: the banded Cholesky factor, and the Lanczos runs that reuse it.

Unknowns are arrays [spline in x, spline in y, field].
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import cholesky_banded, eigh, eigh_tridiagonal
from scipy.linalg.blas import dtbsv

from benchmarks.audit.panels import Panel
from benchmarks.audit.reference_mesh import Axis
from benchmarks.audit.reference_section import Section
from benchmarks.audit.reference_stack import on_surfaces

JET = ((1, 0), (0, 1), (0, 0))  # orders of derivative in x and y
MOST_STEPS = 120
Operator = Callable[[np.ndarray], np.ndarray]


class System:
    """Factors multiply `stress`, by default that of the edge load on a flat plate, while `fixed` stays.

    Both are uniform over the plate, and indexed [layer, surface, 3].
    """

    def __init__(
        self,
        panel: Panel,
        section: Section,
        axes: tuple[Axis, Axis],
        tolerance: float,
        stress: np.ndarray | None = None,
        fixed: np.ndarray | None = None,
    ) -> None:
        self.panel, self.section, self.tolerance = panel, section, tolerance
        self.x, self.y = axes
        self.free = self._free_unknowns()
        stiffness = section.stiffness if fixed is None else section.stiffness + section.geometric(fixed)
        self.factor = cholesky_banded(
            self._band(stiffness).T, lower=True, overwrite_ab=True, check_finite=False
        )
        self.stress = (
            on_surfaces(section.stack.flat_stress(panel.load.in_plane)) if stress is None else stress
        )
        geometric = section.geometric(self.stress)
        self.softening = self._operator({at: -geometric[at] for at in ((0, 0), (1, 1), (0, 1), (1, 0))})

    def frequency(self) -> float:
        """In Hz. Only the inertia of w drives the Krylov space, which keeps in-plane modes out of it."""
        inertia = self.section.inertia(self.section.stack.density)
        mass = self._operator({(2, 2): inertia})
        mass_of_w = self._operator({(2, 2): inertia * (self.section.component == 2)})
        start = mass_of_w(self._smooth_start())
        _, shapes = self._until_settled(mass_of_w, start, patience=3)
        total, of_w = (_project(operator, shapes) for operator in (mass, mass_of_w))
        flexibilities, modes = eigh(total)
        is_bending = np.einsum("im,ij,jm->m", modes, of_w, modes) > flexibilities / 2
        return float(flexibilities[is_bending].max() ** -0.5 / (2 * np.pi))

    def buckling(self) -> float:
        start = self.softening(np.random.default_rng(0).standard_normal(self.free.shape) * self.free)
        largest, _ = self._until_settled(self.softening, start, patience=8)
        return 1 / largest if largest > 0 else np.inf

    def response(self, force: np.ndarray, up_to: float) -> Callable[[float], np.ndarray]:
        """The second-order solution as a function of the factor on all loads, converged `up_to` a factor."""
        if not any(self.panel.load.in_plane):
            linear = self.linear(force)
            return lambda factor: factor * linear
        for diagonal, off_diagonal, shapes in self._lanczos(self.softening, force):
            values, vectors = eigh_tridiagonal(diagonal, off_diagonal[:-1])
            weights = vectors[0] * np.vdot(shapes[0], force)
            residual = up_to * off_diagonal[-1] * vectors[-1] @ (vectors[0] / (1 - up_to * values))
            if abs(residual) < 10 * self.tolerance:
                break
        basis = np.array(shapes)
        return lambda factor: np.tensordot(vectors @ (factor * weights / (1 - factor * values)), basis, 1)

    def linear(self, force: np.ndarray) -> np.ndarray:
        return self._backward(self._forward(force))

    def amplified(self, force: np.ndarray, up_to: float) -> Callable[[float], np.ndarray]:
        """The solution for a constant force as a function of the factor on the stress.

        The Lanczos run goes on when a factor needs it, since under tension no buckling load bounds them.
        """
        if not (force.any() and self.stress.any()):
            linear = self.linear(force)
            return lambda factor: linear
        steps = self._lanczos(self.softening, force)
        diagonal, off_diagonal, shapes = next(steps)

        def solution(factor: float) -> np.ndarray:
            checked = min(factor, up_to)
            while True:
                values, vectors = eigh_tridiagonal(diagonal, off_diagonal[:-1])
                residual = checked * off_diagonal[-1] * vectors[-1] @ (vectors[0] / (1 - checked * values))
                if abs(residual) < self.tolerance:
                    weights = vectors @ (vectors[0] * np.vdot(shapes[0], force) / (1 - factor * values))
                    return sum(weight * shape for weight, shape in zip(weights, shapes, strict=True))
                if next(steps, None) is None:
                    raise RuntimeError(
                        f"The second-order solution does not converge at a factor of {factor}."
                    )

        return solution

    def pressure_force(self) -> np.ndarray:
        load = self.panel.load
        plan = load.pressure * np.outer(self.x.integrals[0], self.y.integrals[0])
        if patch := load.patch:
            plan += patch.pressure * np.outer(
                self.x.splines.integrate(*patch.x), self.y.splines.integrate(*patch.y)
            )
        return self.free * plan[..., None] * self.section.w_at(self.panel.thickness / 2)

    def curling_force(self) -> np.ndarray:
        """The edge tractions that remove the moment which would hold an unsymmetric stack flat."""
        stack = self.section.stack
        return self.traction_force(stack.curling_stress(stack.flat_stress(self.panel.load.in_plane)))

    def traction_force(self, stress: np.ndarray) -> np.ndarray:
        """The edge tractions of a uniform stress[layer, surface, 3]."""
        section = self.section
        per_jet = section.integrate(section.at_nodes(stress)[..., None], section.plane_strain).reshape(3, -1)
        return self.free * sum(
            np.einsum("i,j,f->ijf", self.x.integrals[m], self.y.integrals[n], row)
            for (m, n), row in zip(JET, per_jet, strict=True)
        )

    def compliance(self, force: np.ndarray) -> float:
        return float(np.sum(self._forward(force) ** 2))

    def sampler(self, x: np.ndarray, y: np.ndarray) -> Operator:
        """The map from unknowns to their jet on a grid, as [x, y, jet]."""
        X, Y = ([axis.splines(at, n) for n in (0, 1)] for axis, at in ((self.x, x), (self.y, y)))
        return lambda unknowns: np.dstack([np.tensordot(X[m], Y[n] @ unknowns, 1) for m, n in JET])

    def _free_unknowns(self) -> np.ndarray:
        component = self.section.component
        free = np.ones((self.x.size, self.y.size, self.section.size))
        sides = (free[0], free[:, 0], free[-1], free[:, -1])
        for side, letter, along in zip(sides, self.panel.edges, (1, 0, 1, 0), strict=True):
            held = {"C": [0, 1, 2], "S": [along, 2], "R": [along, 2], "F": []}[letter]
            side[:, np.isin(component, held)] = 0
        if self.section.parity >= 0:
            # SFSF can slide along x. No load drives that, so a pin at the centre carries nothing.
            for sliding in (0, 1):
                if free[..., component == sliding].all():
                    free[self.x.size // 2, self.y.size // 2, np.argmax(component == sliding)] = 0
        return free

    def _band(self, stiffness: np.ndarray) -> np.ndarray:
        """The stiffness, with the entries of column j from the diagonal down in row j."""
        (nx, ny, fields), p = self.free.shape, self.x.degree
        width = (p * ny + p + 1) * fields
        band = np.zeros((nx * ny * fields, width))
        pairs = list(product(JET, JET))
        terms = [
            (self.x.gram[test[0], trial[0]], self.y.gram[test[1], trial[1]], block.T)
            for (test, trial), block in zip(pairs, stiffness.reshape(9, fields, fields), strict=True)
        ]
        X, Y, Z = map(np.array, zip(*terms, *self._springs(), strict=True))
        Z = Z.reshape(len(Z), -1)
        strides = band.itemsize * np.array([ny * fields * width, fields * width, width - 1, 1])
        for di, dj in product(range(p + 1), range(-p, p + 1)):
            if (di, dj) < (0, 0):
                continue
            first, last = max(0, -dj), ny - max(0, dj)
            plan = np.diagonal(X, -di, 1, 2)[:, :, None] * np.diagonal(Y, -dj, 1, 2)[:, None]
            blocks = (plan.reshape(len(Z), -1).T @ Z).reshape(nx - di, last - first, fields, fields)
            blocks *= self.free[: nx - di, first:last, :, None]
            blocks *= self.free[di:, first + dj : last + dj, None]
            start = first * fields * width + (di * ny + dj) * fields
            view = as_strided(band.ravel()[start:], blocks.shape, strides)
            view += np.triu(blocks) if di == dj == 0 else blocks
        band[self.free.ravel() == 0, 0] = 1
        return band

    def _springs(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The stiffness of each R edge, as its factors in x, y and z."""
        for edge, letter in enumerate(self.panel.edges):
            if letter == "R":
                axis, end = edge % 2, -(edge // 2)
                plan = [self.x.gram[0, 0], self.y.gram[0, 0]]
                plan[axis] = np.zeros_like(plan[axis])
                plan[axis][end, end] = self.panel.rotational_stiffness
                yield *plan, self.section.spring(axis)

    def _operator(self, terms: dict[tuple[int, int], np.ndarray]) -> Operator:
        """The form with the given section matrices between parts of the jet."""
        factors = [
            (self.x.gram[JET[i][0], JET[j][0]], self.y.gram[JET[i][1], JET[j][1]], Z)
            for (i, j), Z in terms.items()
            if Z.any()
        ]
        return lambda d: self.free * sum(np.tensordot(X, Y @ d @ Z.T, 1) for X, Y, Z in factors)

    def _smooth_start(self) -> np.ndarray:
        """Near most first modes, yet with no symmetry that could hide one."""
        tilt = np.add.outer(np.linspace(1, 1.1, self.x.size), np.linspace(0, 0.07, self.y.size))
        return self.free * tilt[..., None] * self.section.w_at(0)

    def _forward(self, force: np.ndarray) -> np.ndarray:
        return dtbsv(len(self.factor) - 1, self.factor, force.ravel(), lower=1)

    def _backward(self, vector: np.ndarray) -> np.ndarray:
        return dtbsv(len(self.factor) - 1, self.factor, vector, lower=1, trans=1).reshape(self.free.shape)

    def _lanczos(self, operator: Operator, force: np.ndarray) -> Iterator[tuple[list, list, list]]:
        """The growing tridiagonal form of `operator`, and its basis of shapes with unit stiffness."""
        diagonal, off_diagonal, shapes = [], [], []
        basis = np.empty((MOST_STEPS, force.size))
        vector = self._forward(force)
        for step in range(MOST_STEPS):
            basis[step] = vector / np.linalg.norm(vector)
            shapes.append(self._backward(basis[step]))
            vector = self._forward(operator(shapes[-1]))
            diagonal.append(basis[step] @ vector)
            for _ in range(2):
                vector -= (basis[: step + 1] @ vector) @ basis[: step + 1]
            off_diagonal.append(np.linalg.norm(vector))
            yield diagonal, off_diagonal, shapes

    def _until_settled(self, operator: Operator, force: np.ndarray, patience: int) -> tuple[float, list]:
        """The largest eigenvalue. Clusters make the residual stall long after the value has settled."""
        history = []
        for diagonal, off_diagonal, shapes in self._lanczos(operator, force):
            history.append(eigh_tridiagonal(diagonal, off_diagonal[:-1], eigvals_only=True)[-1])
            if (
                len(history) > patience
                and history[-1] - history[-1 - patience] < self.tolerance * history[-1]
            ):
                return float(history[-1]), shapes
        return float(history[-1]), shapes


def _project(operator: Operator, shapes: list[np.ndarray]) -> np.ndarray:
    return np.array([s.ravel() for s in shapes]) @ np.array([operator(s).ravel() for s in shapes]).T
