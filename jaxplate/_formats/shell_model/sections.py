"""The stack at each place on a plate, and its height."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxplate._core.laminate import Laminate, is_uncoupled
from jaxplate._core.plate import Plate
from jaxplate._core.ply_fields import ControlGrid, Steering
from jaxplate._core.stiffeners import Stiffener
from jaxplate._errors import InputError
from jaxplate._formats.export import PlainStack, plain_stack
from jaxplate._formats.material_data import MaterialData
from jaxplate._formats.shell_model.mesh import Mesh

# The height of each surface above the mid-plane, in thicknesses.
_HEIGHTS = {"bottom": -0.5, "mid-plane": 0.0, "top": 0.5}
_DIGITS = 10  # so that elements which differ by rounding share a section

Axes = tuple[float, ...]  # the three components of the direction of 0°, and then those of 90°


class Section(NamedTuple):
    """For each ply, the index of its material in the model, its thickness and its angle."""

    plies: tuple[tuple[int, float, float], ...]
    height: float  # of its mid-plane, above that of the plate's laminate without any taper
    wall_axes: Axes | None = None  # only a stiffener's wall has them, and its nodes lie on its mid-plane

    @property
    def thickness(self) -> float:
        return sum(thickness for _, thickness, _ in self.plies)

    @property
    def is_uncoupled(self) -> bool:
        materials, thicknesses, angles = zip(*self.plies, strict=True)
        return bool(is_uncoupled(materials, np.array(angles), np.array(thicknesses)))


class Stacks:
    """A plate's laminate and those of its zones and stiffeners, with one list of materials."""

    def __init__(self, laminate: Laminate, plate: Plate) -> None:
        self._plate = plate
        self._stacks = [plain_stack(own) for own in plate._laminates(laminate)]
        self.materials: list[MaterialData] = []
        for material in (_without_reference(own) for stack in self._stacks for own in stack.materials):
            if material not in self.materials:
                self.materials.append(material)

    @property
    def thickness(self) -> float:
        """That of the plate's own laminate."""
        return self._stacks[0].thickness

    def of_wall(
        self, stiffener: Stiffener, along: Float[np.ndarray, "3"], across: Float[np.ndarray, "3"]
    ) -> Section:
        """Return the section of a wall, whose second axis runs `across` it from its start to its end."""
        # A stiffener along y is a mirror image, so its second axis and its angles turn round.
        sign = -1.0 if stiffener._axis else 1.0
        plies = self._plies(plain_stack(stiffener.laminate))
        axes = np.concatenate([along, sign * across]).round(_DIGITS) + 0.0
        return Section(
            tuple((index, t, sign * angle + 0.0) for index, t, angle in plies), 0.0, tuple(axes.tolist())
        )

    def _plies(self, stack: PlainStack) -> tuple[tuple[int, float, float], ...]:
        numbers = [self.materials.index(_without_reference(material)) for material in stack.materials]
        return tuple((numbers[index], thickness, angle) for index, thickness, angle in stack.plies)

    def areal_mass(self, section: Section) -> float:
        return sum((self.materials[index].rho or 0.0) * thickness for index, thickness, _ in section.plies)

    def membrane_stiffness(self, section: Section) -> Float[np.ndarray, "3 3"]:
        """Return the matrix A."""
        return np.sum(
            [t * turned_stiffness(self.materials[index], angle) for index, t, angle in section.plies], 0
        )

    def sections_at(self, points: Float[np.ndarray, "point 2"]) -> list[Section]:
        plate, own = self._plate, self._stacks[0]
        fractions = points / [plate.a, plate.b]
        factors = _sampled(plate.taper, "the plate", own, fractions, 1.0)
        if factors.min() <= 0:
            raise InputError("The Taper falls to zero between its control points: make it more gradual.")
        thicknesses = factors * [thickness for _, thickness, _ in own.plies]
        depths = thicknesses.sum(1)
        heights = _HEIGHTS[plate.taper.flush if plate.taper else "mid-plane"] * (own.thickness - depths)
        sections = self._sections(own, plate.steering, "the plate", fractions, thicknesses, heights)
        slack = 1e-9 * max(plate.a, plate.b)
        for index, (zone, stack) in enumerate(zip(plate.zones, self._stacks[1:], strict=False)):
            low, high = np.transpose([zone.x, zone.y])
            inside = np.flatnonzero(((points >= low - slack) & (points <= high + slack)).all(1))
            plies = np.tile([thickness for _, thickness, _ in stack.plies], (len(inside), 1))
            flush = heights[inside] + _HEIGHTS[zone.flush] * (depths[inside] - stack.thickness)
            found = self._sections(stack, zone.steering, f"zones[{index}]", fractions[inside], plies, flush)
            for point, section in zip(inside, found, strict=True):
                sections[point] = section
        return sections

    def of_elements(self, mesh: Mesh) -> tuple[list[Section], Int[np.ndarray, "element"]]:
        """Return the distinct sections at the centres of the elements, and the index of each element's."""
        indices: dict[Section, int] = {}
        choice = [indices.setdefault(section, len(indices)) for section in self.sections_at(mesh.centres)]
        return list(indices), np.array(choice)

    def edge_height(self, mesh: Mesh, axis: int) -> float:
        """Return the mean height of the local mid-planes along the two edges that lie across `axis`."""
        sections, lengths = self._on_edges(mesh, [axis])
        return self._rounded(np.average([section.height for section in sections], weights=lengths))

    def edge_stiffness(self, mesh: Mesh, axes: Iterable[int]) -> Float[np.ndarray, "3 3"]:
        """Return the mean of the matrix A along the edges that lie across `axes`."""
        sections, lengths = self._on_edges(mesh, axes)
        return np.average([self.membrane_stiffness(section) for section in sections], 0, lengths)

    def _on_edges(self, mesh: Mesh, axes: Iterable[int]) -> tuple[list[Section], Float[np.ndarray, "point"]]:
        """Return the sections at Gauss's points on the edges across `axes`, and the length of each."""
        ends = mesh.nodes[np.concatenate([mesh.edge(axis + end) for axis in axes for end in (0, 2)])[:, ::2]]
        middles, halves = ends.mean(1), (ends[:, 1] - ends[:, 0]) / 2
        gauss_points = np.concatenate([middles - halves / 3**0.5, middles + halves / 3**0.5])
        return self.sections_at(gauss_points), np.tile(np.linalg.norm(halves, axis=1), 2)

    def _rounded(self, height: float) -> float:
        unit = self._stacks[0].thickness
        return round(float(height) / unit, _DIGITS) * unit + 0.0

    def _sections(
        self,
        stack: PlainStack,
        steering: Steering | None,
        owner: str,
        fractions: Float[np.ndarray, "point 2"],
        thicknesses: Float[np.ndarray, "point ply"],
        heights: Float[np.ndarray, "point"],
    ) -> list[Section]:
        materials = [index for index, _, _ in self._plies(stack)]
        angles = _sampled(steering, owner, stack, fractions, 0.0) + [angle for _, _, angle in stack.plies]
        return [
            Section(
                tuple(zip(materials, (float(f"{t:.{_DIGITS}g}") for t in plies), turns, strict=True)),
                self._rounded(height),
            )
            for plies, turns, height in zip(
                thicknesses, (angles.round(7) + 0.0).tolist(), heights, strict=True
            )
        ]


def plane_stiffness(material: MaterialData) -> tuple[float, float, float, float]:
    """Return Q11, Q12, Q22 and Q66."""
    E1, E2, nu12, G12 = (material.constants[name] for name in ("E1", "E2", "nu12", "G12"))
    divisor = 1 - nu12**2 * E2 / E1
    return E1 / divisor, nu12 * E2 / divisor, E2 / divisor, G12


def turned_stiffness(material: MaterialData, angle: float) -> Float[np.ndarray, "3 3"]:
    """Return the plane stiffness of a ply at an angle, in the order xx, yy, xy."""
    Q11, Q12, Q22, Q66 = plane_stiffness(material)
    c, s = np.cos(np.radians(angle)).round(15), np.sin(np.radians(angle)).round(15)
    turn = np.array([[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]])
    return turn.T @ np.array([[Q11, Q12, 0.0], [Q12, Q22, 0.0], [0.0, 0.0, Q66]]) @ turn


def _without_reference(material: MaterialData) -> MaterialData:
    """Drop the reference temperature, as the model's temperatures are changes from the stress-free state."""
    kept = {name: value for name, value in material.expansion.items() if name != "reference_temperature"}
    return replace(material, expansion=kept)


def _sampled(
    field: ControlGrid | None, owner: str, stack: PlainStack, fractions: np.ndarray, default: float
) -> Float[np.ndarray, "point ply"]:
    shape = len(fractions), len(stack.plies)
    if field is None:
        return np.full(shape, default)
    field._require_plies(owner, len(stack.plies))
    along_x, along_y = (np.asarray(field._weights(fractions[:, axis], axis)) for axis in (0, 1))
    return np.broadcast_to(np.einsum("pi,pj,ijk->pk", along_x, along_y, field.values), shape)
