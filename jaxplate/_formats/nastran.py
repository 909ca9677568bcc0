"""Laminates out of and into Nastran bulk data."""

import operator
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

from jaxplate._errors import InputError
from jaxplate._formats.export import heading, material_heading, plain_stack
from jaxplate._formats.material_data import MaterialData
from jaxplate._formats.nastran_deck import Card, Deck, read_deck
from jaxplate._formats.nastran_fields import LARGE_WIDTH, format_real
from jaxplate._formats.nastran_materials import STRAIN_LIMITS, STRESS_LIMITS, DeckMaterial, read_material
from jaxplate._formats.nastran_properties import CompositeProperty, read_property
from jaxplate._formats.text import PathLike, write_atomically

if TYPE_CHECKING:
    from jaxplate._core.laminate import Laminate

__all__ = ["CompositeProperty", "read_nastran", "write_nastran"]

_PROPERTIES = ("PCOMP", "PCOMPG")
_MATERIALS = ("MAT8", "MAT1")
_LARGEST_ID = 99_999_999

_Value = int | float | str | None


def read_nastran(path: PathLike, *, encoding: str | None = None) -> dict[int, CompositeProperty]:
    """Every PCOMP and PCOMPG of a deck and its INCLUDE files, by property id, in the deck's units.

    `read_nastran("wing.bdf")[7].laminate()` gives a `Laminate`. Read its `.notes` too.
    """
    deck = read_deck(path, (*_PROPERTIES, *_MATERIALS), encoding)
    notes = _deck_notes(deck)
    materials = _by_id(deck, _MATERIALS)

    @cache
    def find_material(number: int) -> DeckMaterial:
        if number not in materials:
            raise InputError(" ".join((f"{path} has no MAT8 or MAT1 with the id {number}.", *notes)))
        return read_material(_only(materials[number], number), deck.weight_to_mass)

    properties = {
        number: read_property(_only(cards, number), find_material, notes)
        for number, cards in _by_id(deck, _PROPERTIES).items()
    }
    if not properties:
        raise InputError(" ".join((f"{path} has no PCOMP or PCOMPG card.", *notes)))
    return properties


def _deck_notes(deck: Deck) -> list[str]:
    notes = [f"The INCLUDE file {name!r} was not found." for name in deck.missing_files[:5]]
    if deck.weight_to_mass != 1:
        notes.append(f"Densities are multiplied by PARAM WTMASS = {deck.weight_to_mass:.6g}.")
    return notes


def _by_id(deck: Deck, names: Sequence[str]) -> dict[int, list[Card]]:
    cards: dict[int, list[Card]] = {}
    for card in deck.cards:
        if card.name in names:
            cards.setdefault(card.fields()[0].integer(f"the id of a {card.name}"), []).append(card)
    return cards


def _only(cards: list[Card], number: int) -> Card:
    """A card may be repeated, but not contradicted."""
    first, *others = cards
    for other in others:
        if (other.name, [f.text for f in other.fields()]) != (first.name, [f.text for f in first.fields()]):
            raise InputError(f"{other.place}: {other.name} {number} differs from the one at {first.place}.")
    return first


def write_nastran(
    laminate: "Laminate",
    path: PathLike | None = None,
    *,
    property_id: int = 1,
    material_id: int = 1,
    title: str = "",
) -> str:
    """A PCOMP and its MAT8 cards in large fields, in the laminate's own units. Saved if given a `path`.

    The materials are numbered from `material_id` up, in the order in which the plies first use them.
    """
    stack = plain_stack(laminate)
    property_id = _checked_id("property_id", property_id, 1)
    material_id = _checked_id("material_id", material_id, len(stack.materials))
    values: list[_Value] = [property_id, *[None] * 7]
    for index, thickness, angle in stack.plies:
        values += [material_id + index, thickness, angle, "YES"]
    lines = heading("$", title, stack) + _large_card("PCOMP", values)
    for number, material in enumerate(stack.materials, start=material_id):
        lines += material_heading("$", material) + _large_card("MAT8", _mat8(number, material))
    text = "\n".join(lines) + "\n"
    if path is not None:
        write_atomically(path, text)
    return text


def _checked_id(name: str, value: int, needed: int) -> int:
    last = _LARGEST_ID - needed + 1
    if isinstance(value, bool) or not hasattr(value, "__index__") or not 1 <= value <= last:
        raise InputError(f"{name} must be a whole number from 1 to {last}, got {value!r}.")
    return operator.index(value)


def _mat8(number: int, material: MaterialData) -> list[_Value]:
    elastic = [material.constants[name] for name in ("E1", "E2", "nu12", "G12", "G13", "G23")]
    values: list[_Value] = [number, *elastic, material.rho, None, None, None]
    stresses, strains = (
        [material.strength.get(n) for n in names] for names in (STRESS_LIMITS, STRAIN_LIMITS)
    )
    if any(stresses) or not any(strains):
        return [*values, *stresses]
    return [*values, *strains, None, None, 1.0]


def _large_card(name: str, values: list[_Value]) -> list[str]:
    texts = ["" if v is None else format_real(v) if isinstance(v, float) else str(v) for v in values]
    while not texts[-1]:
        texts.pop()
    texts += [""] * (-len(texts) % 8)  # large-field lines come in pairs
    rows = ["".join(text.rjust(LARGE_WIDTH) for text in texts[at : at + 4]) for at in range(0, len(texts), 4)]
    return [f"{'*' if at else name + '*':8}{row}".rstrip() for at, row in enumerate(rows)]
