"""The building blocks of a case file's schema: strict tables, quantities and choices."""

import contextlib
import difflib
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from jaxplate._case.units.numbers import split_quantity
from jaxplate._case.units.quantities import BARE_KINDS, USUAL_UNITS, UnitKind, strain_size, unit_size
from jaxplate._case.units.system import Units
from jaxplate._case.units.temperatures import ABSOLUTE_ZERO, KELVIN, Scale, TypedTemperature, scale_of
from jaxplate._errors import InputError
from jaxplate._formats.text import GuessedEncodingWarning

# Squares and cubes of anything inside this range stay well inside float64.
SMALLEST, LARGEST = 1e-30, 1e30
_MOST_PER_CENT = 50  # a bare strain above this was more likely meant in microstrain


@dataclass
class CaseSource:
    """What validators know of the file being read: pydantic's validation context."""

    units: Units
    path: Path
    text: str = ""
    other_files: list[Path] = field(default_factory=list)
    is_thin: bool = False  # whether nothing in the case depends on transverse shear moduli

    def locate(self, name: str) -> Path:
        """A file that the case file names, relative to the case file's folder."""
        path = self.path.parent / name.replace("\\", "/")
        if path not in self.other_files:
            self.other_files.append(path)
        return path


class Fault(InputError):
    """An error at `place`, a path of keys below the table whose validator raises it."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.place = place


class Schema(BaseModel):
    """A TOML table that refuses unknown keys and suggests the nearest known one."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: object) -> object:
        known = [info.alias or name for name, info in cls.model_fields.items()]
        for key in data if isinstance(data, dict) else ():
            if key not in known:
                raise Fault(f"unknown key; {suggestion(key, known)}", key)
        return data


# Names from other programs and data sheets, which no spelling distance would find.
_SYNONYMS = {
    "density": "rho",
    "yield": "yield_stress",
    "sy": "yield_stress",
    "e11": "E1",
    "e22": "E2",
    "v12": "nu12",
    "poisson": "nu",
    "length": "a",
    "width": "b",
    "thickness": "ply_thickness",
    "stack": "layup",
    "angles": "layup",
    "boundary": "edges",
    "loads": "load_cases",
    "load": "load_cases",
    "q": "pressure",
    "nsm": "added_mass",
    "theory": "model",
    "constraints": "limits",
    "cte": "alpha",
    "eta": "loss_factor",
    "damping": "loss_factor",
    "zeta": "damping_ratio",
    "tref": "reference_temperature",
    "dt": "temperature",
    "delta_t": "temperature",
    "nonlinear": "large_deflection",
    "cutouts": "holes",
    "inserts": "supports",
}


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown `word`: the nearest known name, or all of them."""
    known = list(known)
    names = {name.lower(): name for name in reversed(known)}  # G12 before g12
    word = word[:80].strip().lower()
    swapped = [name for name in sorted(names, key=word.__ne__) if sorted(name) == sorted(word)]
    near = swapped or difflib.get_close_matches(word, names, n=1)
    if word not in names and _SYNONYMS.get(word, "").lower() in names:
        near = [_SYNONYMS[word].lower()]
    if near:
        return f"did you mean {names[near[0]]!r}?"
    return f"choose from {', '.join(known)}" if names else "none is defined"


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Fills the list on the way out. An input error carries them too: a guessed encoding may be its cause."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            yield messages
        except InputError as error:
            for item in caught:
                if item.category is GuessedEncodingWarning:
                    error.add_note(str(item.message))
            raise
    messages += dict.fromkeys(str(item.message) for item in caught if issubclass(item.category, UserWarning))


def reading(info: ValidationInfo) -> CaseSource:
    assert isinstance(info.context, CaseSource), "case files are validated through load_case"
    return info.context


def to_si(raw: object, kind: UnitKind | None, info: ValidationInfo, positive: bool = False) -> float:
    """A TOML number or "number unit" string as an SI float. A kind of None is a pure number."""
    return convert(raw, kind, reading(info).units, positive)


def number_and_unit(raw: object, positive: bool = False, has_unit: bool = False) -> tuple[float, str]:
    """Split a TOML number or "number unit" string, and check the number."""
    if isinstance(raw, bool) or not isinstance(raw, int | float | str):
        raise InputError(f"expected a number{' with a unit' * has_unit}, got {raw!r:.60}")
    number, unit = split_quantity(raw) if isinstance(raw, str) else (raw, "")
    if not abs(number) < math.inf or (number and not SMALLEST < abs(number) < LARGEST):
        raise InputError(f"{raw!r:.60} is not a finite number of a sensible size")
    if positive and number <= 0:
        raise InputError(f"must be greater than zero, got {raw!r}")
    return number, unit


def convert(raw: object, kind: UnitKind | None, units: Units, positive: bool = False) -> float:
    """As `to_si`, outside a validator."""
    number, unit = number_and_unit(raw, positive, has_unit=kind is not None)
    if kind is None:
        if unit not in ("", "%"):
            raise InputError(f"expected a number without a unit, got {raw!r}")
        return number / 100 if unit else float(number)
    if unit:
        return number * unit_size(unit, kind)
    if number and kind not in BARE_KINDS and not units.bare_numbers:
        raise InputError(
            f"{raw!r} has no unit, while other values in this file have one: write it like "
            f'"{number:g} {USUAL_UNITS[kind][1]}", or give the units of bare numbers in [units]'
        )
    return number * units.size(kind)


def plain_number(raw: object, meaning: str) -> float:
    """Return a positive number that is no share of anything, so that a per cent sign is a mistake."""
    number, unit = number_and_unit(raw)
    if unit or number <= 0:
        raise InputError(f"expected {meaning}, got {raw!r:.60}")
    return float(number)


def to_strain(raw: object, positive: bool = False) -> float:
    """Return a strain as a plain ratio, from a number or from text such as "3500 µε" or "0.35 %"."""
    number, unit = number_and_unit(raw, positive)
    strain = number * strain_size(unit)
    if abs(strain) >= 1:
        meant = "%" if abs(number) < _MOST_PER_CENT else "microstrain"
        hint = "" if unit else f': a bare one is a plain ratio, so write its unit, as in "{number:g} {meant}"'
        raise InputError(f"a strain must be below 1 (100 %), got {raw!r}{hint}")
    return strain


def _scale_of(raw: object, units: Units) -> Scale:
    unit = number_and_unit(raw, has_unit=True)[1]
    return scale_of(unit) if unit else units.scale


def _temperature_change(raw: object, info: ValidationInfo) -> float:
    change = TypedTemperature(to_si(raw, "temperature", info))
    change.scale = _scale_of(raw, reading(info).units)
    return change


def _temperature_point(raw: object, info: ValidationInfo) -> float:
    """Return a point on a temperature scale in °C."""
    units = reading(info).units
    scale = _scale_of(raw, units)
    celsius = scale.celsius(number_and_unit(raw)[0])
    if celsius < ABSOLUTE_ZERO:
        raise InputError(f"{raw!r} is below absolute zero")
    if scale is KELVIN and not units.states_temperature:
        warnings.warn(
            f"{info.field_name} = {raw!r} is {celsius:.5g} °C, and results and cards do not have it in "
            'kelvin unless [units] has temperature = "K"',
            stacklevel=1,
        )
    return celsius


def quantity(kind: UnitKind | None, positive: bool = False) -> BeforeValidator:
    return BeforeValidator(lambda raw, info: to_si(raw, kind, info, positive))


def choice(*names: str) -> BeforeValidator:
    """For `Annotated[str, choice(...)]`: one of `names`, in any letter case."""
    return BeforeValidator(lambda raw: chosen(raw, names))


def chosen(raw: object, names: Sequence[str]) -> str:
    for name in names:
        if isinstance(raw, str) and raw.strip().lower().replace("_", "-") == _folded(name):
            return name
    raise InputError(f"unknown value {raw!r:.60}; {suggestion(str(raw), names)}")


def ascending(span: list[float]) -> list[float]:
    if len(span) != 2 or span[0] >= span[1]:
        raise InputError("expected [start, end], with the start below the end")
    return span


def _folded(name: str) -> str:
    return name.lower().replace("_", "-")


# Sizes, which are positive.
Length = Annotated[float, quantity("length", positive=True)]
Stress = Annotated[float, quantity("stress", positive=True)]
Density = Annotated[float, quantity("density", positive=True)]
Weight = Annotated[float, quantity("mass", positive=True)]
Hertz = Annotated[float, quantity("frequency", positive=True)]
Positive = Annotated[float, quantity(None, positive=True)]
StrainAllowable = Annotated[float, BeforeValidator(lambda raw: to_strain(raw, positive=True))]
Count = Annotated[int, Field(ge=1)]

# Values of either sign.
Position = Annotated[float, quantity("length")]
Pressure = Annotated[float, quantity("pressure")]
Force = Annotated[float, quantity("force")]
ForcePerLength = Annotated[float, quantity("line_load")]
ArealMass = Annotated[float, quantity("areal_mass"), Field(ge=0)]
Angle = Annotated[float, quantity("angle")]
Strain = Annotated[float, BeforeValidator(lambda raw: to_strain(raw))]
Temperature = Annotated[float, PlainValidator(_temperature_change)]
TemperaturePoint = Annotated[float, BeforeValidator(_temperature_point)]
PerDegree = Annotated[float, quantity("expansion")]
Number = Annotated[float, quantity(None)]
Span = Annotated[list[Position], AfterValidator(ascending)]
