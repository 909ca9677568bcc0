"""Writes the case file of a designed laminate: the study's own tables, with [laminate] for [optimize]."""

import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from jaxplate._case.case import Case
from jaxplate._case.tables.specs import Layup
from jaxplate._formats.text import write_atomically

_OF_THE_STUDY = ("optimize", "sweep")


def design_tables(path: Path, case: Case, plies: Layup, sides: Mapping[str, float]) -> dict[str, Any]:
    """Return the tables of a case file at `path` that analyses `plies` on a plate with `sides`."""
    document = tables_for_analysis(path, case)
    for side, length in sides.items():
        document["plate"][side] = typed_length(case, length)
    document["laminate"] = laminate_table(case, plies)
    return document


def tables_for_analysis(path: Path, case: Case) -> dict[str, Any]:
    """Return the case's tables without those of the study, naming other files as seen from `path`."""
    document = {key: value for key, value in tomllib.loads(case.text).items() if key not in _OF_THE_STUDY}
    for table in document.get("materials", {}).values():
        if "nastran" in table:
            table["nastran"] = _seen_from(path.parent, case, table["nastran"])
    if table := document.get("load_table"):
        table |= {key: _seen_from(path.parent, case, table[key]) for key in ("file", "deck") if key in table}
    return document


def write_tables(path: Path, document: Mapping[str, Any], is_feasible: bool) -> None:
    remark = "The result of" if is_feasible else "NOT FEASIBLE: the nearest design found by"
    write_atomically(path, "\n".join([f"# {remark} `jaxplate optimize`.", *_lines(document)]) + "\n")


def _seen_from(folder: Path, case: Case, name: str) -> str:
    """A file that the case names."""
    target = case.files[0].parent / name.replace("\\", "/")
    try:
        return Path(os.path.relpath(target.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return target.resolve().as_posix()


def typed_length(case: Case, length: float) -> float | str:
    """Return an SI length as this case file would have it."""
    size = case.units.from_si(length, "length")
    return size if case.units.bare_numbers else f"{size!r} {case.units.label('length')}"


def laminate_table(case: Case, plies: Layup) -> dict[str, Any]:
    """Angles and thicknesses keep every digit, since a design may sit on its limits."""
    sizes = [typed_length(case, thickness) for thickness in plies.thicknesses]
    table: dict[str, Any] = {"layup": plies.code}
    unnamed = [material for material, name in zip(plies.materials, plies.names, strict=True) if name is None]
    if unnamed:
        table["material"] = unnamed[0].name
    is_uniform = len(set(sizes)) == 1 and len(unnamed) == len(sizes)
    return table | ({"ply_thickness": sizes[0]} if is_uniform else {"thicknesses": sizes})


def _lines(table: Mapping[str, Any], place: tuple[str, ...] = ()) -> Iterator[str]:
    """Top-level tables and each material get a header. Deeper ones are written inline."""

    def has_header(value: object) -> bool:
        first = value[0] if isinstance(value, list) and value else value
        return isinstance(first, dict) and place in ((), ("materials",))

    yield from (f"{_key(key)} = {_value(value)}" for key, value in table.items() if not has_header(value))
    for key, value in ((key, value) for key, value in table.items() if has_header(value)):
        name = ".".join(map(_key, (*place, key)))
        for entry in value if isinstance(value, list) else [value]:
            if name != "materials":
                yield f"\n[[{name}]]" if isinstance(value, list) else f"\n[{name}]"
            yield from _lines(entry, (*place, key))


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    # JSON's strings, numbers and booleans are TOML's, apart from the one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
