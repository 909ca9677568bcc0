"""[laminate]: a layup code with its materials and thicknesses, or a PCOMP of a Nastran deck."""

import contextlib
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Annotated

from pydantic import PlainValidator, ValidationInfo

from jaxplate._case.tables.deck import deck_plies
from jaxplate._case.tables.fields import CaseSource, Count, Fault, Length, Schema, Stress, choice, to_si
from jaxplate._case.tables.grids import SteeringTables, TaperTables, steering_of, steering_of_code, taper_of
from jaxplate._case.tables.specs import Layup, MaterialSpec
from jaxplate._core.data_sheets import looks_woven
from jaxplate._errors import InputError
from jaxplate._formats.layup_parser import SteeredEntry, check_code, read_steered_layers
from jaxplate._formats.layup_spelling import plain_spelling
from jaxplate._formats.limits import MAX_PLIES

FindMaterial = Callable[[str], MaterialSpec]


def _layers(raw: object, info: ValidationInfo) -> str | list[SteeredEntry]:
    """A code is only checked here: what its round brackets mean depends on the materials."""
    if isinstance(raw, str):
        check_code(raw, may_steer=True)
        return raw
    if not isinstance(raw, list) or not 1 <= len(raw) <= MAX_PLIES:
        raise InputError(f'expected a code such as "[0/±45/90]s", or a list of 1 to {MAX_PLIES:,} angles')
    return [SteeredEntry(to_si(angle, "angle", info)) for angle in raw]


Layers = Annotated[str | list[SteeredEntry], PlainValidator(_layers)]
Axis = Annotated[str, choice("x", "y")]


class LaminateTable(Schema):
    layup: Layers | None = None
    material: str | None = None
    ply_thickness: Length | None = None
    thicknesses: list[Length] | None = None
    nastran: str | None = None
    id: Count | None = None
    G13: Stress | None = None
    G23: Stress | None = None
    steer_along: Axis | None = None
    steering: SteeringTables | None = None
    taper: TaperTables | None = None

    def resolve(self, find: FindMaterial, context: CaseSource, own: Iterable[MaterialSpec]) -> Layup:
        if self.nastran is not None:
            self._refuse("the deck gives the plies", "layup", "material", "ply_thickness", "thicknesses")
            shear = {key: getattr(self, key) for key in ("G13", "G23") if getattr(self, key)}
            return self.with_grids(deck_plies(context, self.nastran, self.id, shear, own))
        self._refuse("it belongs with `nastran`", "id", "G13", "G23")
        if self.layup is None:
            raise Fault('missing: give a code such as "[0/±45/90]s", or `nastran` for a deck', "layup")
        return self.with_grids(self.plies_of(self.layup, find))

    def with_grids(self, plies: Layup) -> Layup:
        """Return `plies` with the steering and the taper of this table."""
        if plies.steering is not None:
            self._refuse("the layup code already steers the plies", "steering")
        if self.steering is not None:
            plies = replace(plies, steering=steering_of(self.steering, len(plies.angles)))
        return plies if self.taper is None else replace(plies, taper=taper_of(self.taper, len(plies.angles)))

    def doubts(self, plies: Layup) -> list[str]:
        """Where a code for a fabric has two readings, both ply counts."""
        woven = [not m.core and (m.woven or looks_woven(m.constants)) for m in plies.materials]
        if not isinstance(self.layup, str) or not any(woven):
            return []
        names = {name for name, is_woven in zip(plies.names, woven, strict=True) if is_woven}
        # A drawing may leave out the brackets of (±45).
        bracketed = re.sub(r"(?<!\()[±∓] ?45(?![0-9.])°?", "(±45)", plain_spelling(self.layup))
        counts = {len(plies.angles)}
        for code, is_woven in ((self.layup, None), (bracketed, names.__contains__)):
            with contextlib.suppress(InputError):
                counts.add(len(read_steered_layers(code, is_woven)))
        if len(counts) == 1:
            return []
        return [
            f"the layup is read as {len(plies.angles)} plies, {plies.code}. It has {min(counts)} if each "
            f"(0/90) or ±45 is one ply of fabric, as on drawings, and {max(counts)} if each angle is a ply: "
            "to leave no doubt, write one angle for each ply"
        ]

    def plies_of(self, layup: str | list[SteeredEntry], find: FindMaterial) -> Layup:
        """A code or its layers, with this table's material and thicknesses."""
        try:
            layers = (
                read_steered_layers(layup, lambda name: self.material_of(name, find).woven)
                if isinstance(layup, str)
                else layup
            )
        except InputError as error:
            raise Fault(str(error), *getattr(error, "place", ["layup"])) from None
        materials = tuple(self.material_of(layer.name, find) for layer in layers)
        if self.thicknesses is None:
            thicknesses = [self.thickness_of(layer.name, find) for layer in layers]
        else:
            self._refuse("`thicknesses` already gives every ply", "ply_thickness")
            thicknesses = self.thicknesses
            if len(thicknesses) != len(layers):
                count = f"{len(thicknesses)} values for the {len(layers)} plies of the layup"
                raise Fault(f"{count}: list every ply, bottom first", "thicknesses")
        angles, names, turns = zip(*layers, strict=True)
        plies = Layup(materials, angles, tuple(thicknesses), names)
        if not any(turns):
            return plies
        if self.steer_along is None:
            raise Fault(
                'missing: do the angles of the steered plies change along "x" or along "y"?', "steer_along"
            )
        steering = steering_of_code(turns, self.steer_along)
        return replace(plies, steering=steering, steered_code=plain_spelling(str(layup)))

    def material_of(self, name: str | None, find: FindMaterial) -> MaterialSpec:
        try:
            return find(name or self.material or "")
        except InputError as error:
            raise Fault(str(error), "layup" if name else "material") from None

    def thickness_of(self, name: str | None, find: FindMaterial) -> float:
        material = self.material_of(name, find)
        if name is None:
            thickness = self.ply_thickness or material.thickness
        else:
            thickness = material.thickness or (None if material.core else self.ply_thickness)
        if thickness is not None:
            return thickness
        if name is None:
            raise Fault("missing: give the thickness of one ply", "ply_thickness")
        raise Fault(f"the layer {name!r} needs a `thickness` in [materials.{name}]", "layup")

    def _refuse(self, reason: str, *keys: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                raise Fault(f"not used here: {reason}", key)
