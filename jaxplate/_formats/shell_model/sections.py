"""The stack at each place on a plate, and its height."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxplate._core.laminate import Laminate, is_uncoupled
from jaxplate._core.plate import Plate
from jaxplate._core.ply_fields import ControlGrid, Steering
from jaxplate._errors import InputError
from jaxplate._formats.export import PlainStack, plain_stack
from jaxplate._formats.material_data import MaterialData
from jaxplate._formats.shell_model.mesh import Mesh

# The height of each surface above the mid-plane, in thicknesses.
_HEIGHTS = {"bottom": -0.5, "mid-plane": 0.0, "top": 0.5}
_DIGITS = 10  # so that elements which differ by rounding share a section


class Section(NamedTuple):
    """For each ply, the index of its material in the model, its thickness and its angle."""

    plies: tuple[tuple[int, float, float], ...]
    height: float  # of its mid-plane, above that of the plate's laminate without any taper

    @property
    def thickness(self) -> float:
        return sum(thickness for _, thickness, _ in self.plies)

    @property
    def is_uncoupled(self) -> bool:
        materials, thicknesses, angles = zip(*self.plies, strict=True)
        return bool(is_uncoupled(materials, np.array(angles), np.array(thicknesses)))


class Stacks:
    """A plate's laminate and those of its zones, with one list of materials."""

    def __init__(self, laminate: Laminate, plate: Plate) -> None:
        self._plate = plate
        self._stacks = [plain_stack(own) for own in (laminate, *(zone.laminate for zone in plate.zones))]
        self.materials: list[MaterialData] = []
        for material in (_without_reference(own) for stack in self._stacks for own in stack.materials):
            if material not in self.materials:
                self.materials.append(material)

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
        for index, (zone, stack) in enumerate(zip(plate.zones, self._stacks[1:], strict=True)):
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
        ends = mesh.nodes[np.concatenate([mesh.edge(axis), mesh.edge(axis + 2)])[:, ::2]]
        middles, halves = ends.mean(1), (ends[:, 1] - ends[:, 0]) / 2
        gauss_points = np.concatenate([middles - halves / 3**0.5, middles + halves / 3**0.5])
        heights = [section.height for section in self.sections_at(gauss_points)]
        return self._rounded(np.average(heights, weights=np.tile(np.linalg.norm(halves, axis=1), 2)))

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
        numbers = [self.materials.index(_without_reference(material)) for material in stack.materials]
        materials = [numbers[index] for index, _, _ in stack.plies]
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
