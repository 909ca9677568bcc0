"""[materials.NAME]: a data sheet's constants, a built-in material, or a card of a Nastran deck."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import PrivateAttr, ValidationInfo, model_validator

from jaxplate._case.fields import (
    Count,
    Density,
    Length,
    Number,
    Positive,
    Problem,
    Reading,
    Stress,
    Table,
    choice,
    reading,
)
from jaxplate._core import admissible
from jaxplate._core.admissible import ELASTIC_CONSTANTS
from jaxplate._errors import InputError
from jaxplate._formats.material_data import MaterialData

if TYPE_CHECKING:
    from jaxplate._core.material import Material

STRENGTHS = ("Xt", "Xc", "Yt", "Yc", "S12", "S13", "S23", "Zt")
STRAINS = ("e1t", "e1c", "e2t", "e2c", "g12")

_NEEDED = {
    "ply": ("E1", "E2", "G12", "nu12"),
    "isotropic": ("E", "nu"),
    "foam": ("E", "G"),
    "honeycomb": ("E3", "G13", "G23"),
}
_ISOTROPY = {"E3": "E2", "G13": "G12", "nu13": "nu12"}


@dataclass(frozen=True, eq=False, kw_only=True)
class MaterialSpec(MaterialData):
    """A material in SI units, as plain numbers."""

    thickness: float | None = None
    data_sheet: tuple[str, dict[str, float]] | None = None  # its type, and the constants that were typed

    # Plies are grouped by the identity of their material, not by its numbers.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @property
    def free_constants(self) -> tuple[str, ...]:
        """The names that `constants_with` takes."""
        kind = self.data_sheet[0] if self.data_sheet else "ply"
        return ELASTIC_CONSTANTS if kind == "ply" else _NEEDED[kind]

    def constants_with(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The nine constants after `changes` (floats or arrays), with the assumed ones following."""
        kind, given = self.data_sheet or ("ply", self.constants)
        return _filled(kind, {**given, **changes})[0]

    def build(self) -> "Material":
        """The same `Material` object every time, so that a laminate sees one material."""
        return self._material

    @cached_property
    def _material(self) -> "Material":
        return super().build()


def built_in(name: str) -> MaterialSpec:
    from jaxplate._formats.materials import material_data

    data = material_data(name)
    return MaterialSpec(
        name=data.name,
        constants=dict(data.constants),
        rho=data.rho,
        strength=dict(data.strength),
        core=data.core,
        assumed=data.assumed,
        source=f"built-in {data.name} ({data.source})",
    )


class MaterialTable(Table):
    type: Annotated[str, choice(*_NEEDED)] | None = None
    base: str | None = None
    nastran: str | None = None
    id: Count | None = None
    thickness: Length | None = None
    core: bool | None = None
    rho: Density | None = None
    E: Stress | None = None
    G: Stress | None = None
    nu: Number | None = None
    E1: Stress | None = None
    E2: Stress | None = None
    E3: Stress | None = None
    G12: Stress | None = None
    G13: Stress | None = None
    G23: Stress | None = None
    nu12: Number | None = None
    nu13: Number | None = None
    nu23: Number | None = None
    Xt: Stress | None = None
    Xc: Stress | None = None
    Yt: Stress | None = None
    Yc: Stress | None = None
    S12: Stress | None = None
    S13: Stress | None = None
    S23: Stress | None = None
    Zt: Stress | None = None
    e1t: Positive | None = None
    e1c: Positive | None = None
    e2t: Positive | None = None
    e2c: Positive | None = None
    g12: Positive | None = None

    _spec: MaterialSpec = PrivateAttr()

    def named(self, name: str) -> MaterialSpec:
        return replace(self._spec, name=name)

    @model_validator(mode="after")
    def _resolve(self, info: ValidationInfo) -> Self:
        origins = self._given("type", "base", "nastran")
        if len(origins) > 1:
            raise InputError(f"give only one of {' and '.join(origins)}")
        if (self.nastran is None) != (self.id is None):
            raise InputError("a material from a deck needs both `nastran` (the file) and `id` (its MID)")
        borrowed = self.base is not None or self.nastran is not None
        start = self._borrowed(reading(info)) if borrowed else self._from_data_sheet()
        self._spec = replace(
            start,
            constants={**start.constants, **self._given(*ELASTIC_CONSTANTS)},
            rho=self.rho or start.rho,
            strength={**start.strength, **self._given(*STRENGTHS, *STRAINS)},
            core=start.core if self.core is None else self.core,
            thickness=self.thickness,
        )
        constants = self._spec.constants
        try:
            admissible.check_constants(constants, "the material")
        except InputError as error:
            hint = " E1 is below E2: check their units." if constants["E1"] < constants["E2"] else ""
            raise InputError(f"{error}{hint}") from None
        return self

    def _given(self, *names: str) -> dict[str, float]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def _borrowed(self, context: Reading) -> MaterialSpec:
        for key in self._given("E", "G", "nu"):
            raise Problem(f"change a borrowed material through {', '.join(ELASTIC_CONSTANTS)}", key)
        if self.nastran is not None and self.id is not None:
            from jaxplate._case.deck import deck_material

            start = deck_material(context, self.nastran, self.id, self._given("G13", "G23"))
        else:
            try:
                start = built_in(self.base or "")
            except InputError as error:
                raise Problem(str(error), "base") from None
        changed = ", ".join(self._given(*ELASTIC_CONSTANTS, "rho", *STRENGTHS, *STRAINS))
        return (
            replace(start, source=f"{changed} from the case file; else {start.source}") if changed else start
        )

    def _from_data_sheet(self) -> MaterialSpec:
        kind = self.type or ("ply" if self.E is None else "isotropic")
        needed = _NEEDED[kind]
        allowed = (*needed, *(ELASTIC_CONSTANTS if kind == "ply" else ()))
        given = self._given("E", "G", "nu", *ELASTIC_CONSTANTS)
        takes = f'type "{kind}" takes {", ".join(needed)}'
        if self.type is None:
            takes += '; for a core, set type = "foam" (E, G) or "honeycomb" (E3, G13, G23)'
        for key in (key for key in given if key not in allowed):
            raise Problem(f"not used here: {takes}", key)
        if missing := [key for key in needed if key not in given]:
            raise InputError(f"{', '.join(missing)} missing: {takes}")
        constants, assumed = _filled(kind, given)
        core = kind in ("foam", "honeycomb")
        return MaterialSpec(
            name="",
            constants=constants,
            core=core,
            assumed=assumed,
            data_sheet=(kind, given),
            rho=None,
            strength={},
        )


def _filled(kind: str, given: Mapping[str, Any]) -> admissible.Filled:
    """All nine constants from a data sheet's, and what was assumed."""
    values = [given[key] for key in _NEEDED[kind]]
    if kind != "ply":
        return getattr(admissible, kind)(*values)
    E1, E2, G12, nu12 = values
    constants, assumed = admissible.transversely_isotropic(
        E1, E2, G12, nu12, given.get("G23"), given.get("nu23")
    )
    equal = ", ".join(f"{name} = {other}" for name, other in _ISOTROPY.items() if name not in given)
    isotropy = (f"{equal} (transverse isotropy)",) if equal else ()
    return {**constants, **given}, (*isotropy, *assumed[1:])
