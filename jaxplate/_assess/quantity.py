"""What every response declares, and limits on responses. Free of JAX, as case files read it first."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol, Self, TypeVar

from jaxplate._assess.reading import Reading
from jaxplate._core.names import BAND_MODES, RANDOM_SIGMA, Kind
from jaxplate._core.plain import number
from jaxplate._errors import InputError

if TYPE_CHECKING:
    from jax import Array

    from jaxplate._analysis.calculator.resultants import Resultants
    from jaxplate._analysis.load_case import LoadCase
    from jaxplate._analysis.sound import SoundField
    from jaxplate._assess.analyses import Analyses
    from jaxplate._assess.doubts import Doubt
    from jaxplate._core.environment import Environment
    from jaxplate._core.laminate import Laminate
    from jaxplate._core.loads import EdgeLoad, Load
    from jaxplate._core.plain import Real
    from jaxplate._core.plate import Plate
    from jaxplate._section.models import ModelLike
    from jaxplate._solvers.options import Navier, Ritz

# Filled as the classes are made. `registry.py` has it complete.
RESPONSES: dict[str, type["Quantity"]] = {}


class LoadTraits(Protocol):
    """What a load case is known to do before it is built."""

    @property
    def can_buckle(self) -> bool: ...
    @property
    def may_wrinkle(self) -> bool: ...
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
    forces: "EdgeLoad | Resultants | None" = None  # per length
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
    stability: bool = True
    adds_interlaminar_shear: bool = False  # to the criteria, for a shear force
    sandwich_stress: str = "peak"
    sigma: float = RANDOM_SIGMA
    is_shell: bool = False  # curved or stiffened, so that a steady pressure acts in its plane too

    @property
    def steady_pressure(self) -> "Load | None":
        return self.transverse if self.is_shell and self.band is None else None


class Prerequisite(NamedTuple):
    """A factor that must reach the lower limit on another one, for that limit to be met."""

    response: "Quantity"
    tag: str
    reason: str  # why the limit is missed, with a place for the factor
    advice: str


@dataclass(frozen=True, eq=False)
class Quantity:
    """The base of all responses. `response <= bound` and `response >= bound` make a `Limit`.

    With a `condition`, such as "hot-wet", each material that has one of that name is taken in it.
    A subclass with a `_key` is known to case files, sweeps, the optimiser and reports.
    """

    if TYPE_CHECKING:

        @property
        def name(self) -> str: ...

    condition: str | None = field(default=None, kw_only=True)
    _case_name: str = field(default="", init=False, repr=False)  # names its doubts, in a case file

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

    def __call__(
        self,
        laminate: "Laminate",
        plate: "Plate | None" = None,
        *,
        model: "ModelLike | None" = None,
        solver: "Navier | Ritz | None" = None,
    ) -> "Array":
        """Return the value that `assess` gives, without its error and its doubts."""
        from jaxplate._assess.accuracy import value_of
        from jaxplate._assess.analyses import checked_analyses
        from jaxplate._assess.method import Method

        return value_of(self, checked_analyses(Method(model, solver), laminate, plate))

    def __le__(self, bound: float) -> "Limit":
        return Limit(self, bound, upper=True)

    def __ge__(self, bound: float) -> "Limit":
        return Limit(self, bound, upper=False)

    @classmethod
    def _cases(cls, load_cases: Sequence[AnyLoadCase]) -> Sequence[AnyLoadCase | None]:
        """Return the load cases under which the response has a value. None is the unloaded plate."""
        return [None]

    @classmethod
    def _under(cls, loading: Loading, name: str) -> Self:
        """Make the response to one of its `_cases`."""
        return cls(name=name)  # type: ignore[call-arg]

    def _read(self, analyses: "Analyses") -> Reading:
        raise NotImplementedError

    def _reading(self, analyses: "Analyses") -> Reading:
        """Read the response from `analyses`, in whatever condition those are."""
        return self._read(analyses.in_condition(self.condition))

    def _doubts(self, reading: Reading, analyses: "Analyses") -> Iterable["Doubt"]:
        """Yield the response's own reasons for distrust. Those of any plate solution are added for it."""
        return ()

    def _prerequisites(self, analyses: "Analyses") -> Iterable[Prerequisite]:
        return ()

    @property
    def _load_case(self) -> "LoadCase":
        """All the loads under which the response is found, with their environment."""
        from jaxplate._analysis.load_case import LoadCase

        return LoadCase()

    @property
    def _settings(self) -> dict[str, object]:
        """Everything that the value depends on, which is all but the names."""
        return {key: value for key, value in vars(self).items() if key not in ("name", "_case_name")}

    @property
    def _kind(self) -> Kind | None:
        return self._unit

    @property
    def _is_solved(self) -> bool:
        """Whether the value depends on the model and the solver for every laminate."""
        return bool(self._analysis)

    def _needs_a_plate(self, analyses: "Analyses") -> bool:
        """Whether the value depends on the model and the solver for this laminate."""
        return self._is_solved

    @property
    def _suits_navier(self) -> bool:
        """Whether the Navier solver can take the load case. Heat needs a balanced, symmetric laminate."""
        case = self._load_case
        needs_ritz = case.large_deflection or case.has_edge_shear or case.has_varying_load or case.excitation
        return not (needs_ritz or case.environment is not None)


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
    """Return the responses' names, numbered where they repeat."""
    names = [response.name for response in responses]
    return tuple(
        name if names.count(name) == 1 else f"{name} {names[: index + 1].count(name)}"
        for index, name in enumerate(names)
    )
