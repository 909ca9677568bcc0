"""Materials and laminates as plain numbers in SI units, which are checked and shown before JAX loads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from jaxplate._core import data_sheets
from jaxplate._core.admissible import ELASTIC_CONSTANTS
from jaxplate._core.names import SOFT
from jaxplate._formats.layup import shown_layup
from jaxplate._formats.material_data import MaterialData

if TYPE_CHECKING:
    from jaxplate._core.laminate import Laminate
    from jaxplate._core.material import Material
    from jaxplate._core.plain import Real
    from jaxplate._core.ply_fields import Steering, Taper

PlyGrid = tuple[tuple[float, ...], ...]  # one ply's values at the control points, along x and then along y


def with_isotropic_keys(values: Mapping[str, "Real"]) -> dict[str, "Real"]:
    return {**values, "E": values["E3"], "G": values["G13"]}


@dataclass(frozen=True, eq=False, kw_only=True)
class MaterialSpec(MaterialData):
    """A material in SI units, as plain numbers."""

    thickness: float | None = None
    card: tuple[Path, int] | None = None  # the deck and the id that it was read from
    data_sheet: tuple[str, dict[str, float]] | None = None  # its type, and the constants that were typed
    typed_keys: frozenset[str] = frozenset()  # of its table in [materials]
    conditions: Mapping[str, "MaterialSpec"] = field(default_factory=dict)
    # Of a condition: the keys that it sets, each with its share of the usual value, or None for its own.
    stated: Mapping[str, float | None] = field(default_factory=dict)

    # Plies are grouped by the identity of their material, not by its numbers.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @property
    def free_constants(self) -> tuple[str, ...]:
        """The names that `constants_with` takes."""
        kind, given = self.data_sheet or ("ply", self.constants)
        return ELASTIC_CONSTANTS if kind in ("ply", "fabric") else tuple(given)

    def constants_with(self, changes: Mapping[str, "Real"]) -> dict[str, "Real"]:
        """The nine constants after `changes` (floats or arrays), with the assumed ones following."""
        kind, given = self.data_sheet or ("ply", self.constants)
        return data_sheets.FILLERS[kind](**{**given, **changes})[0]

    def build(self) -> "Material":
        """The same `Material` object every time, so that a laminate sees one material."""
        return self._material

    @cached_property
    def _material(self) -> "Material":
        return replace(
            super().build(), conditions={name: spec.build() for name, spec in self.conditions.items()}
        )


@dataclass(frozen=True)
class Grid:
    """A steering or a taper as plain numbers."""

    plies: tuple[PlyGrid, ...]
    mirrored: bool
    flush: str = "bottom"  # of a taper

    @property
    def is_symmetric(self) -> bool:
        return self.plies == self.plies[::-1]

    @property
    def values(self) -> list[list[tuple[float, ...]]]:
        """In the shape (along x, along y, plies)."""
        return [list(zip(*rows, strict=True)) for rows in zip(*self.plies, strict=True)]

    @classmethod
    def of(cls, field: "Steering | Taper | None") -> "Grid | None":
        if field is None:
            return None
        plies = field.values.transpose(2, 0, 1).tolist()
        return cls(
            tuple(tuple(map(tuple, rows)) for rows in plies),
            field.mirrored,
            getattr(field, "flush", "bottom"),
        )

    def as_steering(self) -> "Steering":
        from jaxplate._core.ply_fields import Steering

        return Steering(self.values, self.mirrored)

    def as_taper(self) -> "Taper":
        from jaxplate._core.ply_fields import Taper

        return Taper(self.values, self.mirrored, flush=self.flush)


@dataclass(frozen=True)
class Layup:
    """A laminate in SI units as plain numbers, bottom first."""

    materials: tuple[MaterialSpec, ...]
    angles: tuple[float, ...]
    thicknesses: tuple[float, ...]
    names: tuple[str | None, ...]  # as in the layup code: None for a bare angle
    notes: tuple[str, ...] = ()
    # What a deck says of its property besides the plies.
    added_mass: float = 0.0
    criterion: str | None = None
    weight_to_mass: float = 1.0
    offset: float = 0.0  # the height of the mid-plane above the nodes
    # How the plies vary over the plate, which `build` leaves to that.
    steering: Grid | None = None
    taper: Grid | None = None
    steered_code: str | None = None  # as typed, if the code gives the steering

    @property
    def is_symmetric(self) -> bool:
        layers = list(zip(self.materials, self.angles, self.thicknesses, strict=True))
        return layers == layers[::-1] and all(
            grid.is_symmetric for grid in (self.steering, self.taper) if grid
        )

    @property
    def distinct_materials(self) -> list[MaterialSpec]:
        return list(dict.fromkeys(self.materials))

    @property
    def areal_mass(self) -> float | None:
        if any(material.rho is None for material in self.materials):
            return None
        return sum((m.rho or 0.0) * t for m, t in zip(self.materials, self.thicknesses, strict=True))

    @property
    def code(self) -> str:
        if self.steered_code is not None:
            return self.steered_code
        is_named = any(self.names) or len(self.distinct_materials) == 1  # a deck names none of its layers
        return shown_layup(self.angles, self.materials, self.names if is_named else None)

    def build(self) -> "Laminate":
        from jaxplate._core.laminate import Laminate

        return Laminate([material.build() for material in self.materials], self.angles, self.thicknesses)


def has_soft_layer(materials: Sequence[MaterialSpec]) -> bool:
    """Whether one of `materials` is a core, or is as soft as one beside the others."""
    stiffest = max((material.constants["E1"] for material in materials), default=0.0)
    return any(
        material.core or min(material.constants["G13"], material.constants["G23"]) < SOFT * stiffest
        for material in materials
    )
