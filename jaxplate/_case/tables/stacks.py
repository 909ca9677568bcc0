"""The keys with which a zone or a stiffener gives a stack of its own."""

from typing import Annotated

from pydantic import BeforeValidator

from jaxplate._case.tables.fields import Length, Schema
from jaxplate._case.tables.laminate import LaminateTable, Layers

MAX_DETAILS = 100  # of each kind


def as_list(raw: object) -> object:
    """Read a single value or table as a list of one."""
    return raw if isinstance(raw, list) else [raw]


class StackTable(Schema):
    name: Annotated[str, BeforeValidator(lambda raw: str(raw) if type(raw) is int else raw)] = ""
    layup: Layers
    material: str | None = None
    ply_thickness: Length | None = None
    thicknesses: list[Length] | None = None

    def laminate(self, shared: LaminateTable | None) -> LaminateTable:
        """Return its stack as a [laminate] table, with the keys that it takes from the file's."""
        keys = {key: value for key, value in self if key in LaminateTable.model_fields and value is not None}
        inherited = ["material", "steer_along", *["ply_thickness"] * (self.thicknesses is None)]
        return LaminateTable.model_construct(**{key: getattr(shared, key, None) for key in inherited} | keys)
