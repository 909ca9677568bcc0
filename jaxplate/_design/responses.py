"""The quantities that can be optimised, limited or differentiated."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxplate._analysis.modes import buckle, vibrate
from jaxplate._analysis.strength import strength
from jaxplate._core.aggregate import smooth_min
from jaxplate._core.checks import Real, require_type, whole_number
from jaxplate._core.laminate import Laminate
from jaxplate._core.loads import EdgeLoad, Load
from jaxplate._design.analyses import Analyses
from jaxplate._design.domains import number
from jaxplate._errors import InputError

# Modes that share the gradient where they come close to the lowest one.
_BLENDED_MODES = 2


class Reading(NamedTuple):
    value: Array
    smooth: Array
    result: Any = None  # of the analysis behind it


class _Quantity:
    """What all responses share: `response <= bound` and `response >= bound` make a `Limit`."""

    name: str
    _positive: ClassVar[bool] = True
    __array_ufunc__ = None

    def __le__(self, bound: float) -> "Limit":
        return Limit(self, bound, upper=True)

    def __ge__(self, bound: float) -> "Limit":
        return Limit(self, bound, upper=False)

    def _read(self, analyses: Analyses) -> Reading:
        raise NotImplementedError

    @property
    def _is_solved(self) -> bool:
        """Whether the value depends on the model and the solver."""
        return False

    @property
    def _has_shear(self) -> bool:
        """Whether it has an Nxy that the Navier solver would have to take."""
        return False


@dataclass(frozen=True, eq=False, repr=False)
class Limit:
    """A bound on a response, from above if `upper`. Written `response <= bound` or `response >= bound`."""

    response: _Quantity
    bound: float
    upper: bool

    def __post_init__(self) -> None:
        bound = number(f"The limit on {self.response.name}", self.bound)
        if self.response._positive and bound <= 0:
            raise InputError(f"The limit on {self.response.name} must be above zero, got {bound}.")
        object.__setattr__(self, "bound", bound)

    def __bool__(self) -> bool:
        raise InputError("A limit has one bound: write `low <= response <= high` as two limits.")

    def __repr__(self) -> str:
        return f"{self.response.name} {'<=' if self.upper else '>='} {self.bound:.6g}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Mass(_Quantity):
    """The mass of the whole plate."""

    name: str = "mass"

    def _read(self, analyses: Analyses) -> Reading:
        mass = analyses.laminate.areal_mass * analyses.plate.a * analyses.plate.b
        return Reading(mass, mass)


@dataclass(frozen=True, eq=False, kw_only=True)
class Thickness(_Quantity):
    """The total thickness."""

    name: str = "thickness"

    def _read(self, analyses: Analyses) -> Reading:
        return Reading(analyses.laminate.thickness, analyses.laminate.thickness)


@dataclass(frozen=True, eq=False)
class Deflection(_Quantity):
    """The largest deflection anywhere on the plate under `load`, as a magnitude."""

    load: Load
    _: KW_ONLY
    face: str = "both"
    name: str = "deflection"
    _is_solved: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require_type("The load of Deflection", self.load, Load)

    def _read(self, analyses: Analyses) -> Reading:
        bent = analyses.bent(self.load, self.face)
        deflection = bent.max_deflection()
        return Reading(deflection, deflection, bent)


@dataclass(frozen=True, eq=False)
class Frequency(_Quantity):
    """The natural frequency of `mode` (1 is the lowest), in cycles per unit time: hertz in SI."""

    mode: int = 1
    _: KW_ONLY
    prestress: EdgeLoad | None = None
    name: str = "frequency"
    _is_solved: ClassVar[bool] = True

    def __post_init__(self) -> None:
        whole_number("Frequency mode", self.mode, 1, 50)
        if self.prestress is not None:
            require_type("prestress", self.prestress, EdgeLoad)

    def _read(self, analyses: Analyses) -> Reading:
        modes = self.mode + (0 if analyses.sharpness is None else _BLENDED_MODES - 1)
        result = vibrate(
            analyses.laminate, analyses.plate, modes, prestress=self.prestress, **analyses.options
        )
        return _lowest(result.hertz[self.mode - 1 :], analyses, result)

    @property
    def _has_shear(self) -> bool:
        return self.prestress is not None and bool(self.prestress.Nxy)


@dataclass(frozen=True, eq=False)
class BucklingFactor(_Quantity):
    """The lowest multiple of `edge_load` that buckles the plate."""

    edge_load: EdgeLoad
    _: KW_ONLY
    name: str = "buckling"
    _is_solved: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require_type("The load of BucklingFactor", self.edge_load, EdgeLoad)

    def _read(self, analyses: Analyses) -> Reading:
        modes = 1 if analyses.sharpness is None else _BLENDED_MODES
        result = buckle(analyses.laminate, analyses.plate, self.edge_load, modes, **analyses.options)
        return _lowest(result.factors, analyses, result)

    @property
    def _has_shear(self) -> bool:
        return bool(self.edge_load.Nxy)


@dataclass(frozen=True, eq=False)
class StrengthRatio(_Quantity):
    """The multiple of `load` and `edge_load`, acting together, at which the first of `criteria` fails."""

    load: Load | None = None
    edge_load: EdgeLoad | None = None
    _: KW_ONLY
    criteria: Sequence[str] = ("tsai-wu", "core-shear")
    face: str = "both"
    name: str = "strength"

    def __post_init__(self) -> None:
        if self.load is None and self.edge_load is None:
            raise InputError("StrengthRatio needs a load, an edge_load, or both.")
        if self.load is not None:
            require_type("The load of StrengthRatio (edge_load= takes in-plane forces)", self.load, Load)
        if self.edge_load is not None:
            require_type("The edge_load of StrengthRatio", self.edge_load, EdgeLoad)
        criteria = (self.criteria,) if isinstance(self.criteria, str) else tuple(self.criteria)
        object.__setattr__(self, "criteria", criteria)

    def _read(self, analyses: Analyses) -> Reading:
        bent = None if self.load is None else analyses.bent(self.load, self.face)
        failure = strength(
            analyses.laminate, bent, self.edge_load, criteria=self.criteria, **analyses.sampling
        )
        smooth = failure.ratio if analyses.sharpness is None else failure.smooth_ratio(analyses.sharpness)
        return Reading(failure.ratio, smooth, bent)

    @property
    def _is_solved(self) -> bool:
        return self.load is not None


@dataclass(frozen=True, eq=False)
class Response(_Quantity):
    """Any differentiable JAX `function` of a `Laminate` that returns one number, of either sign.

    Where ply counts vary, it sees the largest count, with some plies split into equal thinner ones.
    """

    function: Callable[[Laminate], Real]
    _: KW_ONLY
    name: str = ""
    _positive: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"Response needs a function of a Laminate, got {self.function!r}.")
        own = getattr(self.function, "__name__", "<lambda>")
        object.__setattr__(self, "name", self.name or ("response" if own == "<lambda>" else own))

    def _read(self, analyses: Analyses) -> Reading:
        value = jnp.asarray(self.function(analyses.laminate), float)
        if value.size != 1:
            raise InputError(f"The response {self.name!r} must return one number, got shape {value.shape}.")
        return Reading(value.reshape(()), value.reshape(()))


def _lowest(values: Array, analyses: Analyses, result: Any) -> Reading:
    smooth = values[0] if analyses.sharpness is None else smooth_min(values, analyses.sharpness)
    return Reading(values[0], smooth, result)


def as_responses(name: str, given: Any) -> tuple[_Quantity, ...]:
    """One response or a list of them. A plain function stands for `Response(function)`."""
    items = given if isinstance(given, list | tuple) else [given]
    for item in items:
        if isinstance(item, type) or not (isinstance(item, _Quantity) or callable(item)):
            raise InputError(f"{name} takes responses such as jaxplate.Mass(), or functions; got {item!r}.")
    if not items:
        raise InputError(f"{name} needs at least one response.")
    return tuple(item if isinstance(item, _Quantity) else Response(item) for item in items)


def distinct_names(responses: Sequence[_Quantity]) -> tuple[str, ...]:
    """The responses' names, numbered where they repeat."""
    names = [response.name for response in responses]
    return tuple(
        name if names.count(name) == 1 else f"{name} {names[: index + 1].count(name)}"
        for index, name in enumerate(names)
    )
