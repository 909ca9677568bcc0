"""What every response declares, and limits on responses. Free of JAX, as case files read it first."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol, Self, TypeVar

from jaxplate._core.names import BAND_MODES, Kind
from jaxplate._core.plain import number
from jaxplate._errors import InputError

if TYPE_CHECKING:
    from jax import Array

    from jaxplate._analysis.failure import Failure
    from jaxplate._analysis.result import Result
    from jaxplate._analysis.sound import SoundField
    from jaxplate._assess.analyses import Analyses
    from jaxplate._assess.doubts import Doubt
    from jaxplate._core.environment import Environment
    from jaxplate._core.loads import EdgeLoad, Load
    from jaxplate._core.plain import Real

# Every response that a case file can name, in the order in which results are listed.
RESPONSES: dict[str, type["Quantity"]] = {}


class Reading(NamedTuple):
    value: "Array"
    smooth: "Array"  # a stand-in without kinks where the analyses have a sharpness, else the value
    status: "Real" = 0  # why it has no answer, as a `Status`
    solution: "Result | None" = None  # of the plate, if the value depends on one
    failure: "Failure | None" = None
    # A buckling factor is the lesser of these two, of which only the first depends on the terms.
    long_waves: "Real" = None
    short_waves: "Real" = None
    curve: "Real" = None  # the values of which it is the worst


class LoadTraits(Protocol):
    """What a load case is known to do before it is built."""

    @property
    def bends(self) -> bool: ...
    @property
    def can_buckle(self) -> bool: ...
    @property
    def prestress(self) -> bool: ...
    @property
    def deflects(self) -> bool: ...
    @property
    def warps(self) -> bool: ...
    @property
    def is_dynamic(self) -> bool: ...
    @property
    def band(self) -> Sequence[float] | None: ...
    @property
    def spectrum(self) -> Sequence[tuple[float, float]] | None: ...


AnyLoadCase = TypeVar("AnyLoadCase", bound=LoadTraits)


class Loading(NamedTuple):
    """A built load case, with the case file's settings for judging it."""

    transverse: "Load | None" = None
    in_plane: "EdgeLoad | None" = None
    face: str = "both"
    criteria: tuple[str, ...] = ()
    wrinkling_knockdown: float = 1.0
    deflection_at: str = "mid-plane"
    in_plane_modes: bool = False
    edge_distance: float | None = None
    environment: "Environment | None" = None
    large_deflection: bool = False
    expansion_direction: float | None = None
    loss_modes: int = 1
    band: Sequence[float] | None = None
    spectrum: Sequence[tuple[float, float]] | None = None
    band_modes: int = BAND_MODES
    frequencies: tuple[float, ...] = ()  # of sound
    sound: "SoundField | None" = None


@dataclass(frozen=True, eq=False)
class Quantity:
    """The base of all responses. `response <= bound` and `response >= bound` make a `Limit`.

    A subclass with a `_key` is known to case files, sweeps, the optimiser and reports.
    """

    if TYPE_CHECKING:

        @property
        def name(self) -> str: ...

    _load_case: str = field(default="", init=False, repr=False)  # names its doubts, in a case file

    _key: ClassVar[str] = ""
    _label: ClassVar[str] = ""  # in tables, if the key is too terse
    _unit: ClassVar[Kind | None] = None
    _is_upper: ClassVar[bool] = False  # whether a case file's limit bounds it from above
    _positive: ClassVar[bool] = True
    _needs_load: ClassVar[str] = ""  # completes "this limit needs"
    _needs_density: ClassVar[bool] = False
    _needs_strengths: ClassVar[bool] = False
    _needs_sides: ClassVar[bool] = False
    _needs_losses: ClassVar[bool] = False
    _needs_expansion: ClassVar[bool] = False
    _by_default: ClassVar[bool] = True  # whether it is reported when nothing asks for it
    _analysis: ClassVar[str] = ""  # the part of a load case's output that holds the details behind it
    _tolerance: ClassVar[float] = 0.01  # the relative error down to which the terms are refined
    _is_monotonic: ClassVar[bool] = True  # whether more terms move it steadily one way

    __array_ufunc__ = None

    def __init_subclass__(cls) -> None:
        if "_key" in vars(cls):
            RESPONSES[cls._key] = cls

    def __le__(self, bound: float) -> "Limit":
        return Limit(self, bound, upper=True)

    def __ge__(self, bound: float) -> "Limit":
        return Limit(self, bound, upper=False)

    @classmethod
    def _cases(cls, load_cases: Sequence[AnyLoadCase]) -> Sequence[AnyLoadCase | None]:
        """The load cases under which it has a value. None is the unloaded plate."""
        return [None]

    @classmethod
    def _under(cls, loading: Loading, name: str) -> Self:
        """This response to one of its `_cases`."""
        return cls(name=name)  # type: ignore[call-arg]

    def _read(self, analyses: "Analyses") -> Reading:
        raise NotImplementedError

    def _doubts(self, reading: Reading, analyses: "Analyses") -> Iterable["Doubt"]:
        """Its own reasons for distrust. Those of any plate solution, and its error, are added for it."""
        return ()

    @property
    def _is_solved(self) -> bool:
        """Whether the value depends on the model and the solver."""
        return bool(self._analysis)

    def _needs_a_plate(self, analyses: "Analyses") -> bool:
        """The same, for one laminate."""
        return self._is_solved

    @property
    def _transverse(self) -> "Load | None":
        """The transverse load that its plate solution carries."""
        return None

    @property
    def _has_local_load(self) -> bool:
        return self._transverse is not None and bool(self._transverse._local_parts())

    @property
    def _in_plane(self) -> "EdgeLoad | None":
        """The in-plane load that its plate solution carries."""
        return None

    @property
    def _environment(self) -> "Environment | None":
        return getattr(self, "environment", None)

    @property
    def _is_large(self) -> bool:
        """Whether its plate solution is that of large deflection."""
        return getattr(self, "large_deflection", False)

    @property
    def _needs_ritz(self) -> bool:
        """Heat does, unless the laminate is balanced and symmetric."""
        return self._is_large or self._environment is not None

    @property
    def _has_shear(self) -> bool:
        """Whether it has an Nxy, or anything else that the Navier solver may be unable to take."""
        return self._needs_ritz or (self._in_plane is not None and bool(self._in_plane.Nxy))


@dataclass(frozen=True, eq=False, repr=False)
class Limit:
    """A bound on a response, from above if `upper`. Written `response <= bound` or `response >= bound`."""

    response: Quantity
    bound: "Real"
    upper: bool

    def __post_init__(self) -> None:
        from jaxplate._core.checks import is_traced

        if is_traced(self.bound):
            return
        bound = number(f"The limit on {self.response.name}", self.bound)
        if self.response._positive and bound <= 0:
            raise InputError(f"The limit on {self.response.name} must be above zero, got {bound}.")
        object.__setattr__(self, "bound", bound)

    def __bool__(self) -> bool:
        raise InputError("A limit has one bound: write `low <= response <= high` as two limits.")

    def __repr__(self) -> str:
        bound = f"{self.bound:.6g}" if isinstance(self.bound, float) else self.bound
        return f"{self.response.name} {'<=' if self.upper else '>='} {bound}"


def distinct_names(responses: Sequence[Quantity]) -> tuple[str, ...]:
    """The responses' names, numbered where they repeat."""
    names = [response.name for response in responses]
    return tuple(
        name if names.count(name) == 1 else f"{name} {names[: index + 1].count(name)}"
        for index, name in enumerate(names)
    )
