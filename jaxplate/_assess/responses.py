"""The responses. Each class is all that case files, sweeps, the optimiser and reports know of one.

Case files read this module before JAX has loaded, so the mechanics come in through `Analyses` alone.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

from jaxplate._assess.quantity import AnyLoadCase, Loading, Prerequisite, Quantity
from jaxplate._assess.reading import Reading
from jaxplate._core.names import NO_LOAD, Kind
from jaxplate._core.plain import require_type, whole_number
from jaxplate._errors import InputError, unknown_name

if TYPE_CHECKING:
    from jaxplate._analysis.calculator.resultants import Resultants
    from jaxplate._analysis.load_case import LoadCase
    from jaxplate._assess.analyses import Analyses
    from jaxplate._assess.doubts import Doubt
    from jaxplate._core.environment import Environment
    from jaxplate._core.laminate import Laminate
    from jaxplate._core.loads import EdgeLoad, Load
    from jaxplate._core.plain import Real

HIGHEST_MODE = 50


def load_case_of(
    pressure: "Load | None" = None,
    forces: "EdgeLoad | Resultants | None" = None,
    environment: "Environment | None" = None,
    face: str = "both",
    large_deflection: bool = False,
) -> "LoadCase":
    from jaxplate._analysis.load_case import LoadCase

    return LoadCase.of(pressure, forces, environment, face, large_deflection)


def doubt(
    tag: str, text: str, applies: "Real" = True, size: "Real" = 0.0, is_failure: bool = False
) -> "Doubt":
    from jaxplate._assess.doubts import Doubt

    return Doubt(tag, text, applies, size, is_failure=is_failure)


def require_loads(owner: str, **loads: object) -> None:
    """Check a `load`, an `environment`, and the forces per length that any other name stands for."""
    from jaxplate._analysis.calculator.resultants import Resultants
    from jaxplate._core.environment import Environment
    from jaxplate._core.loads import EdgeLoad, Load

    for name, load in loads.items():
        hint = " (edge_load= takes in-plane forces)" * (isinstance(load, EdgeLoad) and "edge_load" in loads)
        wanted = {"load": Load, "pressure": Load, "environment": Environment}.get(name, EdgeLoad)
        if load is not None and not (wanted is EdgeLoad and isinstance(load, Resultants)):
            require_type(f"The {name} of {owner}{hint}", load, wanted)


def require_knockdown(value: object) -> None:
    from jaxplate._core import checks

    checks.require_knockdown(value)


def require_any(owner: str, **loads: object) -> None:
    require_loads(owner, **loads)
    if all(load is None for load in loads.values()):
        raise InputError(
            f"{owner} needs a load{', an edge_load, or both' * ('load' in loads and 'edge_load' in loads)}."
        )


def environment_alone(response: Quantity, how: str) -> Prerequisite:
    """With no load, a factor is on the environment. A load beside it must not make up for what that lacks."""
    return Prerequisite(
        response,
        "heat alone",
        f"heat or moisture alone {how} the plate at {{:.3g}} times its value",
        "To factor the loads alone, multiply them and set the limit to 1",
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Mass(Quantity):
    """The mass of the whole plate, with what it carries."""

    name: str = "mass"
    _key, _unit, _is_upper, _needs_density = "mass", "mass", True, True

    def _read(self, analyses: "Analyses") -> Reading:
        from jaxplate._core.inertia import mass_of

        return Reading(mass_of(analyses.laminate, analyses.plate))


@dataclass(frozen=True, eq=False, kw_only=True)
class Thickness(Quantity):
    """The total thickness, or the greatest where it varies."""

    name: str = "thickness"
    _key, _unit, _is_upper, _by_default = "thickness", "length", True, False

    def _read(self, analyses: "Analyses") -> Reading:
        from jaxplate._analysis.manufacture import greatest_thickness

        return Reading(greatest_thickness(analyses.laminate, analyses.given_plate))


@dataclass(frozen=True, eq=False)
class Deflection(Quantity):
    """The largest deflection anywhere on the plate under `load`, as a magnitude.

    `prestress` is an in-plane load that acts at the same time. `at` is "mid-plane", "top" or "bottom".
    `environment` and `large_deflection` are those of `bend`. It is infinite if the plate has buckled.
    With `per`, which is "a" or "b", it is a share of that side.
    """

    load: "Load | None" = None
    _: KW_ONLY
    face: str = "both"
    prestress: "EdgeLoad | Resultants | None" = None
    at: str = "mid-plane"
    environment: "Environment | None" = None
    large_deflection: bool = False
    per: str | None = None
    name: str = "deflection"
    _key, _label, _unit, _is_upper = "deflection", "largest deflection", "length", True
    _analysis, _needs_load = "bending", "a load case with a pressure, or another that bends a supported plate"

    def __post_init__(self) -> None:
        require_any("Deflection", load=self.load, prestress=self.prestress, environment=self.environment)
        if self.per not in (None, "a", "b"):
            raise unknown_name("side", self.per, ("a", "b"))

    @classmethod
    def _cases(cls, load_cases: Sequence[AnyLoadCase]) -> Sequence[AnyLoadCase]:
        return [case for case in load_cases if case.deflects]

    @classmethod
    def _under(cls, loading: Loading, name: str, per: str | None = None) -> Self:
        return cls(
            loading.transverse,
            per=per,
            face=loading.face,
            prestress=loading.forces,
            at=loading.deflection_at,
            environment=loading.environment,
            large_deflection=loading.large_deflection,
            name=name,
        )

    def _read(self, analyses: "Analyses") -> Reading:
        reading = analyses.deflection(self._load_case, self.at)
        return (
            reading._replace(value=reading.value / getattr(analyses.plate, self.per)) if self.per else reading
        )

    @property
    def _kind(self) -> Kind | None:
        return None if self.per else "length"

    @property
    def _load_case(self) -> "LoadCase":
        return load_case_of(self.load, self.prestress, self.environment, self.face, self.large_deflection)

    @property
    def _is_solved(self) -> bool:
        return self._load_case.may_move_a_plate

    def _needs_a_plate(self, analyses: "Analyses") -> bool:
        loaded = analyses.under(self._load_case)
        return not loaded.is_flat or loaded.may_buckle


@dataclass(frozen=True, eq=False)
class Frequency(Quantity):
    """The natural frequency of `mode` (1 is the lowest), in cycles per unit time: hertz in SI.

    Only bending modes are counted, unless `in_plane_modes` says otherwise, or the plate is curved or
    stiffened. A steady `pressure` prestresses such a plate.
    """

    mode: int = 1
    _: KW_ONLY
    prestress: "EdgeLoad | Resultants | None" = None
    in_plane_modes: bool = False
    environment: "Environment | None" = None
    pressure: "Load | None" = None
    name: str = "frequency"
    _key, _label, _unit = "frequency", "lowest frequency", "frequency"
    _analysis, _needs_density = "vibration", True

    def __post_init__(self) -> None:
        whole_number("Frequency mode", self.mode, 1, HIGHEST_MODE)
        require_loads(
            "Frequency", prestress=self.prestress, environment=self.environment, pressure=self.pressure
        )

    @classmethod
    def _cases(cls, load_cases: Sequence[AnyLoadCase]) -> Sequence[AnyLoadCase | None]:
        return [None, *(case for case in load_cases if case.prestress)]

    @classmethod
    def _under(cls, loading: Loading, name: str) -> Self:
        return cls(
            prestress=loading.forces,
            in_plane_modes=loading.in_plane_modes,
            pressure=loading.steady_pressure,
            environment=loading.environment,
            name=name,
        )

    def _read(self, analyses: "Analyses") -> Reading:
        return analyses.frequency(self._load_case, self.mode, self.in_plane_modes)

    @property
    def _load_case(self) -> "LoadCase":
        return load_case_of(self.pressure, self.prestress, self.environment)


@dataclass(frozen=True, eq=False)
class BucklingFactor(Quantity):
    """The lowest multiple of `edge_load` that buckles the plate. Infinite if it compresses nowhere.

    For a sandwich it includes wrinkling and crimping, at `wrinkling_knockdown` times a perfect panel's load.
    An `environment` stays as it is while the edge load grows. With no edge load that compresses, the factor
    is on the environment. On a curved or a stiffened plate, a `pressure` on that `face` grows with the
    edge load. The factor of a curved one includes its `buckling_knockdown`.
    """

    edge_load: "EdgeLoad | Resultants | None" = None
    _: KW_ONLY
    environment: "Environment | None" = None
    wrinkling_knockdown: float = 1.0
    pressure: "Load | None" = None
    face: str = "both"
    name: str = "buckling"
    _key, _label = "buckling", "buckling factor"
    _analysis, _needs_load = (
        "buckling",
        "a load case with compression (negative Nx or Ny) or shear, or heat between held edges, or a "
        "pressure on a curved or a stiffened plate",
    )

    def __post_init__(self) -> None:
        require_any(
            "BucklingFactor", edge_load=self.edge_load, environment=self.environment, pressure=self.pressure
        )
        require_knockdown(self.wrinkling_knockdown)

    @classmethod
    def _cases(cls, load_cases: Sequence[AnyLoadCase]) -> Sequence[AnyLoadCase]:
        return [case for case in load_cases if case.can_buckle or case.may_wrinkle]

    @classmethod
    def _under(cls, loading: Loading, name: str) -> Self:
        return cls(
            loading.forces,
            environment=loading.environment,
            wrinkling_knockdown=loading.wrinkling_knockdown,
            pressure=loading.steady_pressure,
            face=loading.face if loading.steady_pressure else "both",
            name=name,
        )

    def _read(self, analyses: "Analyses") -> Reading:
        return analyses.buckling(self._load_case, self.wrinkling_knockdown)

    def _doubts(self, reading: Reading, analyses: "Analyses") -> Iterable["Doubt"]:
        text = "the plate buckles at {:.3g} times this load, so its other results under it do not hold"
        yield doubt(
            "buckled", text, (reading.value < 1) & (reading.value > NO_LOAD), reading.value, is_failure=True
        )
        if self._load_case.has_fixed_environment:
            text = "heat or moisture buckles the plate before any load is on it"
            yield doubt("buckled", text, reading.value <= NO_LOAD, reading.value, is_failure=True)

    def _prerequisites(self, analyses: "Analyses") -> Iterable[Prerequisite]:
        case = self._load_case
        if analyses.under(case).may_compress and case.environment is not None:
            yield environment_alone(replace(self, edge_load=None, pressure=None, face="both"), "buckles")

    @property
    def _load_case(self) -> "LoadCase":
        return load_case_of(self.pressure, self.edge_load, self.environment, self.face)


@dataclass(frozen=True, eq=False)
class Response(Quantity):
    """Any differentiable JAX `function` of a `Laminate` that returns one number, of either sign.

    Where ply counts vary, it sees the largest count, with some plies split into equal thinner ones.
    """

    function: Callable[["Laminate"], "Real"]
    _: KW_ONLY
    name: str = ""
    _positive: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"Response needs a function of a Laminate, got {self.function!r}.")
        named = getattr(self.function, "__name__", "<lambda>")
        object.__setattr__(self, "name", self.name or ("response" if named == "<lambda>" else named))

    def _read(self, analyses: "Analyses") -> Reading:
        import jax.numpy as jnp

        value = jnp.asarray(self.function(analyses.laminate), float)
        if value.size != 1:
            raise InputError(f"The response {self.name!r} must return one number, got shape {value.shape}.")
        return Reading(value.reshape(()))


ResponseLike = Quantity | Callable[["Laminate"], "Real"]
Responses = ResponseLike | Sequence[ResponseLike]


def as_responses(name: str, given: object) -> tuple[Quantity, ...]:
    """Check one response or a list of them. A plain function stands for `Response(function)`."""
    items: Sequence = given if isinstance(given, list | tuple) else [given]
    for item in items:
        if isinstance(item, type) or not (isinstance(item, Quantity) or callable(item)):
            raise InputError(f"{name} takes responses such as jaxplate.Mass(), or functions; got {item!r}.")
    if not items:
        raise InputError(f"{name} needs at least one response.")
    return tuple(item if isinstance(item, Quantity) else Response(item) for item in items)
