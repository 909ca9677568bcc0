"""Reads "181 GPa" or "18.5 Msi" into SI units."""

import difflib
import functools
import math
import re
import unicodedata
from typing import Any, Literal

from jaxplate._errors import InputError

Kind = Literal["length", "force", "stress", "pressure", "line_load", "mass", "density", "frequency", "angle"]

# For each kind: the unit used inside the program, then others to suggest.
USUAL_UNITS: dict[Kind, tuple[str, ...]] = {
    "length": ("m", "mm", "in"),
    "force": ("N", "kN", "lbf"),
    "stress": ("Pa", "MPa", "GPa", "psi", "ksi", "Msi"),
    "pressure": ("Pa", "kPa", "bar", "psi"),
    "line_load": ("N/m", "N/mm", "lbf/in"),
    "mass": ("kg", "g", "lb"),
    "density": ("kg/m^3", "g/cm^3", "t/mm^3", "lb/in^3"),
    "frequency": ("Hz", "rad/s"),
    "angle": ("deg", "rad"),
}

# pint's own registry takes 0.2 s to load, lacks Msi, reads `mil` as an angle and 1 rad/s as 1 Hz.
_DEFINITIONS = f"""
m = [length] = meter = metre = meters = metres
kg = [mass] = kilogram = kilograms
s = [time] = sec = second
deg = [angle] = degree = degrees
rad = {180 / math.pi!r} deg = radian = radians
Hz = 360 deg / s = hertz
kHz = 1e3 Hz
rpm = Hz / 60
cm = 1e-2 m = centimeter = centimetre = centimeters = centimetres
mm = 1e-3 m = millimeter = millimetre = millimeters = millimetres
um = 1e-6 m = micron = microns = micrometer = micrometre
inch = 0.0254 m = in = inches
ft = 12 inch = foot = feet
mil = 1e-3 inch = mils = thou
cc = cm ** 3
g = 1e-3 kg = gram = grams
t = 1e3 kg = tonne = tonnes = Mg
lb = 0.45359237 kg = lbm = lbs = pound = pounds
oz = lb / 16
N = kg * m / s ** 2 = newton = newtons
daN = 10 N
kN = 1e3 N
MN = 1e6 N
kgf = 9.80665 N
lbf = 9.80665 lb * m / s ** 2
kip = 1e3 lbf = kips
slug = lbf * s ** 2 / ft
slinch = lbf * s ** 2 / inch
Pa = N / m ** 2 = pascal
hPa = 1e2 Pa = mbar
kPa = 1e3 Pa = kilopascal
MPa = 1e6 Pa = megapascal
GPa = 1e9 Pa = gigapascal
bar = 1e5 Pa
atm = 101325 Pa
psi = lbf / inch ** 2
ksi = 1e3 psi
Msi = 1e6 psi = Mpsi
psf = lbf / ft ** 2
pcf = lb / ft ** 3
pci = lb / inch ** 3
""".strip().splitlines()

_NAMES = [
    name for line in _DEFINITIONS for at, name in enumerate(line.split(" = ")) if at != 1
]  # the second field is the definition
_BY_LOWER_CASE = {name.lower(): name for name in _NAMES if name not in ("MN", "Mg")}

_QUANTITY = re.compile(r"([+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?)(?:/([1-9]\d{0,3}))?\s*(.*)")
_FACTOR = re.compile(r"\s*([/*·⋅.]?)\s*([A-Za-z]+)(?:\s*(?:\^|\*\*)\s*)?(-?[1-4])?\s*")
_LONGEST_TEXT = 80


def split_quantity(text: str) -> tuple[float, str]:
    """The number in `text` and its unit, which may be empty."""
    cleaned = unicodedata.normalize("NFKC", text.replace("º", "°")).strip()
    found = _QUANTITY.fullmatch(re.sub("[\u2212\u2013]", "-", cleaned[: _LONGEST_TEXT + 1]))
    if not found or len(cleaned) > _LONGEST_TEXT:
        raise InputError(f"{text[:_LONGEST_TEXT]!r} is not a number with a unit")
    digits, denominator, unit = found.groups()
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits):
        readings = f"{digits.replace(',', '.')} or {digits.replace(',', '')}"
        raise InputError(f"{text!r} could mean {readings}: write the one you mean")
    try:
        return float(digits.replace(",", ".")) / int(denominator or 1), unit
    except ValueError:
        raise InputError(f"{text!r}: write the number without thousands separators") from None


@functools.lru_cache(maxsize=256)
def unit_size(unit: str, kind: Kind) -> float:
    """How many SI units (degrees for an angle, Hz for a frequency) one `unit` is."""
    inner = USUAL_UNITS[kind][0]
    if unit == inner:
        return 1.0
    advice = f"a {kind.replace('_', ' ')} takes units such as {', '.join(USUAL_UNITS[kind])}"
    advice = advice.replace("a angle", "an angle")
    factors = _factors(unit, advice)
    # Engineers write lb for both the mass and the force; only one has the right dimension.
    for pound in ("lb", "lbf"):
        quantity = _registry().Quantity(1.0)
        for name, power in factors:
            name = pound if name in ("lb", "lbs", "pound", "pounds") else name
            quantity = quantity * _registry().Quantity(1.0, name) ** power
        if quantity.is_compatible_with(inner):
            return float(f"{quantity.m_as(inner):.15g}")
    raise InputError(f"{unit!r} is the wrong kind of unit: {advice}")


def _factors(unit: str, advice: str) -> list[tuple[str, int]]:
    text = unicodedata.normalize("NFKC", unit).removesuffix(".")  # as in "0.005 in."
    for sign, name in (("μ", "u"), ("°", "deg"), ('"', "in"), ("\u2212", "-")):
        text = text.replace(sign, name)
    factors, position = list[tuple[str, int]](), 0
    while position < len(text) or not factors:
        found = _FACTOR.match(text, position)
        if not found or len(factors) > 5 or (found[1] and not factors):
            raise InputError(f"cannot read the unit {unit[:_LONGEST_TEXT]!r}: {advice}")
        operator, name, power = found.groups()
        if name not in _NAMES:
            if name.lower() not in _BY_LOWER_CASE or name == "mPa":
                near = difflib.get_close_matches(name.lower(), _BY_LOWER_CASE, n=1, cutoff=0.7)
                hint = f" (did you mean {_BY_LOWER_CASE[near[0]]}?)" if near else ""
                raise InputError(f"unknown unit {name!r}{hint}: {advice}")
            name = _BY_LOWER_CASE[name.lower()]
        factors.append((name, int(power or 1) * (-1 if operator == "/" else 1)))
        position = found.end()
    return factors


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(None)
    for line in _DEFINITIONS:
        registry.define(line)
    return registry
