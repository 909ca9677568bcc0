"""[[panels]], and the [optimize] table that goes with them."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from jaxplate._case.design.schema import (
    MAX_COUNT,
    MAX_GROUPS,
    MAX_SEED,
    Angles,
    RulesTable,
    Values,
    _count,
    _values,
)
from jaxplate._case.tables.fields import Fault, Length, Positive, Schema, choice
from jaxplate._case.tables.laminate import LaminateTable, Layers
from jaxplate._case.tables.loads import LoadCase
from jaxplate._case.tables.settings import LimitsTable, PlateTable
from jaxplate._errors import InputError

MAX_PANELS = 2000
_MOST_LOAD_CASES = 100  # of one panel's own

_ONE_OR_MORE = BeforeValidator(lambda raw: raw if isinstance(raw, list) else [raw])
# Panels are often just numbered.
PanelName = Annotated[str, BeforeValidator(lambda raw: str(raw) if type(raw) is int else raw)]


class PanelTable(PlateTable):
    name: PanelName = ""  # by default, its number in the file
    neighbours: Annotated[list[PanelName], _ONE_OR_MORE] = Field(default_factory=list)
    load_cases: Annotated[list[LoadCase], Field(max_length=_MOST_LOAD_CASES), _ONE_OR_MORE] = Field(
        default_factory=list
    )
    limits: LimitsTable = Field(default_factory=LimitsTable)
    laminate: LaminateTable | None = None
    layup: Layers | None = None  # short for laminate.layup

    @model_validator(mode="after")
    def _has_one_layup(self) -> Self:
        if self.layup is not None and self.laminate is not None and self.laminate.layup is not None:
            raise Fault("given twice: this panel's `laminate` has a layup too", "layup")
        return self

    @property
    def laminate_keys(self) -> dict[str, Any]:
        """The keys of [laminate] that this panel gives itself, with their values."""
        keys = dict(self.laminate or ()) | ({} if self.layup is None else {"layup": self.layup})
        return {key: value for key, value in keys.items() if value is not None}


def _only_one(raw: object) -> object:
    if isinstance(raw, list | dict):
        raise InputError(
            "expected one value, since a ply runs from panel to panel. Let `count` vary instead: a core can "
            "be a number of sheets"
        )
    return raw


class BookPliesTable(Schema):
    material: Annotated[str, BeforeValidator(_only_one)] = ""
    thickness: Annotated[Length, BeforeValidator(_only_one)] | None = None
    count: Annotated[Values, _values(_count, lists=False)] = Values((1,))
    angle: Angles | None = None
    paired: bool = False
    centre: bool | None = None
    name: str = ""


class BlendingTable(Schema):
    cover: Annotated[int, Field(ge=0, le=MAX_COUNT)] = 1
    max_drop: Annotated[int, Field(ge=1, le=MAX_COUNT)] | None = None
    max_drop_run: Annotated[int, Field(ge=1, le=MAX_COUNT)] | None = None
    odd_counts: bool = False


class PartOptimizeTable(Schema):
    minimize: object = "mass"
    maximize: object = None
    plies: Annotated[list[BookPliesTable], Field(min_length=1, max_length=MAX_GROUPS), _ONE_OR_MORE]
    symmetry: Annotated[str, choice("none", "symmetric", "antisymmetric")] = "none"
    balanced: bool = False
    rules: RulesTable = Field(default_factory=RulesTable)
    blending: BlendingTable = Field(default_factory=BlendingTable)
    accept_approximation: bool = False
    seed: Annotated[int, Field(ge=0, le=MAX_SEED)] = 0
    effort: Annotated[Positive, Field(le=100)] = 1.0

    @property
    def minimizes_cost(self) -> bool:
        return self.minimize in ("cost", ["cost"])

    @model_validator(mode="after")
    def _seeks_the_least_mass_or_cost(self) -> Self:
        if self.maximize is not None or not (self.minimize in ("mass", ["mass"]) or self.minimizes_cost):
            message = (
                'with [[panels]] the objective is minimize = "mass" or "cost"; give the rest as [limits]'
            )
            raise Fault(message, "minimize" if self.maximize is None else "maximize")
        return self
