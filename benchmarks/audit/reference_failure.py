"""Failure criteria at sample points. An exposure is load over strength, for stresses scaled together."""

import numpy as np

from benchmarks.audit.panels import Panel
from benchmarks.audit.reference_mesh import Axis, clamp_offset, support_layer
from benchmarks.audit.reference_section import Section
from benchmarks.audit.reference_stack import Stack, strain_rotation
from benchmarks.audit.reference_waves import ShortWaves

CORNER = 0.04  # of the shorter side


class SamplePoints:
    """A grid without the places where 3D stresses are singular. It includes the borders of those places."""

    def __init__(self, panel: Panel, stack: Stack, axes: tuple[Axis, Axis], per_element: int) -> None:
        h, corner = panel.thickness, CORNER * min(panel.a, panel.b)
        margin = {"S": 0.0, "C": clamp_offset(stack), "F": 0.0}
        layer = support_layer(stack)
        grids, in_corner, off_clamp, off_support, off_free = [], [], [], [], []
        for i, (axis, length) in enumerate(zip(axes, (panel.a, panel.b), strict=True)):
            near, far = panel.edges.replace("R", "C")[i::2]
            borders = np.array([corner, h, layer])
            grid = np.concatenate([axis.points(per_element), borders, length - borders])
            grid = np.unique(np.clip(grid, margin[near], length - margin[far]))
            grids.append(grid)
            in_corner.append((grid < corner) | (grid > length - corner))
            off_clamp.append((grid >= h * (near == "C")) & (grid <= length - h * (far == "C")))
            off_support.append((grid >= layer * (near == "S")) & (grid <= length - layer * (far == "S")))
            off_free.append((grid >= h * (near == "F")) & (grid <= length - h * (far == "F")))
        self.x, self.y = grids
        self.kept = ~np.outer(*in_corner)
        self.places = np.stack(np.meshgrid(*grids, indexing="ij"), axis=-1)[self.kept]
        self.off_clamp = np.outer(*off_clamp)[self.kept]
        self.off_support = np.outer(*off_support)[self.kept]
        self.off_free = np.outer(*off_free)[self.kept]

    def counts(self, mode: str) -> np.ndarray:
        """The mean shear of a core stays finite at a free edge, and peaks there when the plate twists."""
        if mode == "core_shear":
            return np.ones_like(self.off_free)
        return self.off_free & self.off_support if mode in ("tsai_wu", "fibre") else self.off_free


class Criteria:
    """Exposures from the jets of `sections`, end to end, on top of a uniform stress."""

    def __init__(self, stack: Stack, sections: list[Section], waves: ShortWaves | None) -> None:
        self.stack, self.waves = stack, waves
        self.to_ply_axes = np.array([strain_rotation(-layer.angle).T for layer in stack.layers])
        self.plane = np.concatenate([s.fit(s.plane_stress, 1, [-1, 1]) for s in sections], axis=-1)
        self.shear = np.concatenate([s.fit(s.shear_stress, 0, [0])[:, 0] for s in sections], axis=-1)
        self.normal = np.concatenate(
            [s.fit(s.normal_stress, s.order - 1, [-1, 0, 1]) for s in sections], axis=-1
        )

    def exposures(
        self, jets: np.ndarray, stress: np.ndarray, shear: np.ndarray | None = None
    ) -> dict[str, np.ndarray]:
        """By mode and point, from jets[jet, point], stress[layer, surface, 3] and mean shear[layer, 2]."""
        stack, found = self.stack, {}
        shear = np.zeros((len(stress), 2)) if shear is None else shear

        def note(mode: str, exposure: np.ndarray) -> None:
            found[mode] = np.maximum(found.get(mode, 0), exposure.reshape(-1, jets.shape[1]).max(axis=0))

        for i in stack.plies:
            T = self.to_ply_axes[i]
            s1, s2, s12 = (T @ self.plane[i] @ jets + T @ stress[i, ..., None]).swapaxes(0, 1)
            Xt, Xc, Yt, Yc, S = stack.materials[i].ply_strength
            along, across = s1 / np.sqrt(Xt * Xc), s2 / np.sqrt(Yt * Yc)
            quadratic = along**2 - along * across + across**2 + (s12 / S) ** 2
            note("tsai_wu", _root(s1 * (1 / Xt - 1 / Xc) + s2 * (1 / Yt - 1 / Yc), quadratic))
            if Xt != Yt:  # a metal has no fibres, and its Tsai-Wu is von Mises
                note("fibre", np.maximum(s1 / Xt, -s1 / Xc))
        if not stack.cores:
            return found

        for i in stack.cores:  # all lie at 0 degrees
            S13, S23, Zc = stack.materials[i].core_strength
            t13, t23 = self.shear[i] @ jets + shear[i, :, None]
            note("core_shear", np.hypot(t13 / S13, t23 / S23))
            note("core_crushing", -self.normal[i] @ jets / Zc)

        forces = self.face_forces(jets, stress)
        for face, force in zip(stack.faces, forces, strict=True):
            t = stack.thickness[face]
            for core in {face[0] - 1, face[-1] + 1} & set(stack.cores):
                if cell := stack.materials[core].cell_size:
                    note("dimpling", _dimpling(force, stack.face_bending(face), t.sum(), cell))
        if self.waves:
            note("wrinkling", self.waves.exposure(np.moveaxis(forces, -1, 0)))
        return found

    def face_forces(self, jets: np.ndarray, stress: np.ndarray) -> np.ndarray:
        """The forces per length as [face, 3, point]."""
        forces = []
        for face in self.stack.faces:
            t = self.stack.thickness[face]
            uniform = t @ stress[face].mean(axis=1)
            forces.append(np.tensordot(t, self.plane[face].mean(axis=1), 1) @ jets + uniform[:, None])
        return np.array(forces)


def _dimpling(force: np.ndarray, D: np.ndarray, thickness: float, cell: float) -> np.ndarray:
    bending = np.sqrt(D[0, 0] * D[1, 1])
    in_compression = 24 * bending / cell**2
    in_shear = 0.6 * (12 * bending / thickness**3) * (thickness / cell) ** 1.5 * thickness
    return _root(np.maximum(-force[:2], 0).sum(axis=0) / in_compression, (force[2] / in_shear) ** 2)


def _root(linear: np.ndarray, quadratic: np.ndarray) -> np.ndarray:
    """The e for which linear / e + quadratic / e² = 1."""
    return linear / 2 + np.sqrt(linear**2 / 4 + quadratic)
