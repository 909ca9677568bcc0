"""[[stiffeners]]: blades, Ts and hats, each with its stack and its places."""

from typing import TYPE_CHECKING, Annotated, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from jaxplate._case.tables.fields import Fault, Length, Position, choice
from jaxplate._case.tables.laminate import Axis, FindMaterial, LaminateTable
from jaxplate._case.tables.specs import Layup, has_soft_layer
from jaxplate._case.tables.stacks import MAX_DETAILS, StackTable, as_list
from jaxplate._core.layout import StiffenerLine
from jaxplate._core.names import STIFFENER_SIDES, STIFFENER_TYPES

if TYPE_CHECKING:
    from jaxplate._core.stiffeners import Stiffener

# The sizes that each type has beside its height.
SIZES_OF_TYPE = {"blade": (), "T": ("width",), "hat": ("width", "base")}


def require_sizes_of(kind: str, width: object, base: object) -> None:
    """Raise a `Fault` for a size that is given, and that this type of stiffener does not have."""
    for key, size in (("width", width), ("base", base)):
        if size is not None and key not in SIZES_OF_TYPE[kind]:
            raise Fault(f"not used here: a {kind} has no {key}", key)


class StiffenerSpec(NamedTuple):
    """Equal stiffeners in SI units, as plain numbers. A size that the type lacks is None."""

    name: str
    type: str
    along: str
    at: tuple[float, ...]
    height: float
    side: str
    width: float | None
    base: float | None
    plies: Layup

    @classmethod
    def of(cls, name: str, stiffener: "Stiffener", plies: Layup) -> Self:
        """Describe a built stiffener, whose laminate has these `plies`."""
        width, base = (float(size) or None for size in (stiffener._width, stiffener._base))
        at, height = tuple(map(float, stiffener.at)), float(stiffener.height)
        return cls(name, stiffener.type, stiffener.along, at, height, stiffener.side, width, base, plies)

    @property
    def sizes(self) -> dict[str, float]:
        """The height and the other sizes that its type has, by their keys."""
        return {key: getattr(self, key) for key in ("height", *SIZES_OF_TYPE[self.type])}

    @property
    def lines(self) -> list[StiffenerLine]:
        sizes = self.height, self.base or 0.0, self.width or 0.0, sum(self.plies.thicknesses)
        return [StiffenerLine("xy".index(self.along), self.side, at, *sizes) for at in self.at]

    def build(self) -> "Stiffener":
        from jaxplate._core.stiffeners import Stiffener

        return Stiffener(
            self.plies.build(), list(self.at), type=self.type, along=self.along, side=self.side, **self.sizes
        )


class StiffenerTable(StackTable):
    type: Annotated[str, choice(*STIFFENER_TYPES)] = "blade"
    along: Axis = "x"
    at: Annotated[list[Position], Field(min_length=1, max_length=MAX_DETAILS), BeforeValidator(as_list)]
    height: Length
    side: Annotated[str, choice(*STIFFENER_SIDES)] = "top"
    width: Length | None = None
    base: Length | None = None

    @model_validator(mode="after")
    def _has_the_sizes_of_its_type(self) -> Self:
        require_sizes_of(self.type, self.width, self.base)
        return self

    def resolve(self, number: int, shared: LaminateTable | None, find: FindMaterial) -> StiffenerSpec:
        # With an axis, a steered code is read, and can then be refused in its own words.
        table = self.laminate(shared).model_copy(update={"steer_along": self.along})
        plies = table.plies_of(self.layup, find)
        if plies.steering is not None:
            raise Fault("the plies of a stiffener are straight, and cannot be steered", "layup")
        if has_soft_layer(plies.materials):
            raise Fault("the walls of a stiffener are solid laminates, with no core", "layup")
        width = None if self.type == "blade" else self.width or self.height
        base = self.base or width if self.type == "hat" else None
        name, at = self.name or str(number), tuple(self.at)
        return StiffenerSpec(name, self.type, self.along, at, self.height, self.side, width, base, plies)


Stiffeners = Annotated[list[StiffenerTable], Field(max_length=MAX_DETAILS), BeforeValidator(as_list)]
