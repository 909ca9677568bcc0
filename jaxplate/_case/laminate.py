"""[laminate]: a layup code with its materials and thicknesses, or a PCOMP of a Nastran deck."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from jaxplate._case.fields import Count, Length, Problem, Reading, Stress, Table, to_si
from jaxplate._case.materials import MaterialSpec
from jaxplate._errors import InputError
from jaxplate._formats.layup import LayupEntry, format_layup, parse_layers
from jaxplate._formats.limits import MAX_PLIES

if TYPE_CHECKING:
    from jaxplate._core.laminate import Laminate

FindMaterial = Callable[[str], MaterialSpec]


@dataclass(frozen=True)
class Plies:
    """A laminate in SI units as plain numbers, bottom first."""

    materials: tuple[MaterialSpec, ...]
    angles: tuple[float, ...]
    thicknesses: tuple[float, ...]
    names: tuple[str | None, ...]  # as in the layup code: None for a bare angle
    notes: tuple[str, ...] = ()

    @property
    def distinct_materials(self) -> list[MaterialSpec]:
        return list(dict.fromkeys(self.materials))

    @property
    def code(self) -> str:
        return format_layup(zip(self.angles, self.names, strict=True))

    def build(self) -> "Laminate":
        from jaxplate._core.laminate import Laminate

        return Laminate([material.build() for material in self.materials], self.angles, self.thicknesses)


def _layers(raw: Any, info: ValidationInfo) -> list[LayupEntry]:
    if isinstance(raw, str):
        return parse_layers(raw)
    if not isinstance(raw, list) or not 1 <= len(raw) <= MAX_PLIES:
        raise InputError(f'expected a code such as "[0/±45/90]s", or a list of 1 to {MAX_PLIES:,} angles')
    return [LayupEntry(to_si(angle, "angle", info)) for angle in raw]


class LaminateTable(Table):
    layup: Annotated[list[LayupEntry], PlainValidator(_layers)] | None = None
    material: str | None = None
    ply_thickness: Length | None = None
    thicknesses: list[Length] | None = None
    nastran: str | None = None
    id: Count | None = None
    G13: Stress | None = None
    G23: Stress | None = None

    def resolve(self, find: FindMaterial, context: Reading) -> Plies:
        if self.nastran is not None:
            from jaxplate._case.deck import deck_plies

            self._refuse("the deck gives the plies", "layup", "material", "ply_thickness", "thicknesses")
            shear = {key: getattr(self, key) for key in ("G13", "G23") if getattr(self, key)}
            return deck_plies(context, self.nastran, self.id, shear)
        self._refuse("it belongs with `nastran`", "id", "G13", "G23")
        if self.layup is None:
            raise Problem('missing: give a code such as "[0/±45/90]s", or `nastran` for a deck', "layup")
        return self.plies_of(self.layup, find)

    def plies_of(self, layers: list[LayupEntry], find: FindMaterial) -> Plies:
        """`layers` with this table's material and thicknesses."""
        materials = tuple(self.material_of(layer.name, find) for layer in layers)
        if self.thicknesses is None:
            thicknesses = [self.thickness_of(layer.name, find) for layer in layers]
        else:
            self._refuse("`thicknesses` already gives every ply", "ply_thickness")
            thicknesses = self.thicknesses
            if len(thicknesses) != len(layers):
                count = f"{len(thicknesses)} values for the {len(layers)} plies of the layup"
                raise Problem(f"{count}: list every ply, bottom first", "thicknesses")
        angles, names = zip(*layers, strict=True)
        return Plies(materials, angles, tuple(thicknesses), names)

    def material_of(self, name: str | None, find: FindMaterial) -> MaterialSpec:
        try:
            return find(name or self.material or "")
        except InputError as error:
            raise Problem(str(error), "layup" if name else "material") from None

    def thickness_of(self, name: str | None, find: FindMaterial) -> float:
        material = self.material_of(name, find)
        if name is None:
            thickness = self.ply_thickness or material.thickness
        else:
            thickness = material.thickness or (None if material.core else self.ply_thickness)
        if thickness is not None:
            return thickness
        if name is None:
            raise Problem("missing: give the thickness of one ply", "ply_thickness")
        raise Problem(f"the layer {name!r} needs a `thickness` in [materials.{name}]", "layup")

    def _refuse(self, reason: str, *keys: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                raise Problem(f"not used here: {reason}", key)
