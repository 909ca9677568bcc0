"""The responses. Each class is all that case files, sweeps, the optimiser and reports know of one.

Case files read this module before JAX has loaded, so the mechanics come in through `Analyses` alone.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, Self

from jaxplate._assess.quantity import AnyLoadCase, Loading, Prerequisite, Quantity
from jaxplate._assess.reading import Reading
from jaxplate._core.allowables import DEFAULT_CRITERIA, with_delamination, with_sandwich_criteria
from jaxplate._core.names import NO_LOAD
from jaxplate._core.plain import require_type, whole_number
from jaxplate._errors import InputError

if TYPE_CHECKING:
    from jaxplate._analysis.allowed import Criteria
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
        wanted = {"load": Load, "environment": Environment}.get(name, EdgeLoad)
        if load is not None and not (wanted is EdgeLoad and isinstance(load, Resultants)):
            require_type(f"The {name} of {owner}{hint}", load, wanted)


def _require_knockdown(value: object) -> None:
    from jaxplate._core.checks import require_knockdown

    require_knockdown(value)


def _require_any(owner: str, **loads: object) -> None:
    require_loads(owner, **loads)
    if all(load is None for load in loads.values()):
        raise InputError(f"{owner} needs a load{', an edge_load, or both' * (owner == 'StrengthRatio')}.")


def _environment_alone(response: Quantity, how: str) -> Prerequisite:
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
        mass = analyses.plate._mass(analyses.laminate.areal_mass)
        return Reading(mass)


@dataclass(frozen=True, eq=False, kw_only=True)
class Thickness(Quantity):
    """The total thickness."""

    name: str = "thickness"
    _key, _unit, _is_upper, _by_default = "thickness", "length", True, False

    def _read(self, analyses: "Analyses") -> Reading:
        return Reading(analyses.laminate.thickness)


@dataclass(frozen=True, eq=False)
class Deflection(Quantity):
    """The largest deflection anywhere on the plate under `load`, as a magnitude.

    `prestress` is an in-plane load that acts at the same time. `at` is "mid-plane", "top" or "bottom".
    `environment` and `large_deflection` are those of `bend`. It is infinite if the plate has buckled.
    """

    load: "Load | None" = None
    _: KW_ONLY
    face: str = "both"
    prestress: "EdgeLoad | Resultants | None" = None
    at: str = "mid-plane"
    environment: "Environment | None" = None
    large_deflection: bool = False
    name: str = "deflection"
    _key, _label, _unit, _is_upper = "deflection", "largest deflection", "length", True
    _analysis, _needs_load = "bending", "a load case with a pressure, or another that bends a supported plate"

    def __post_init__(self) -> None:
        _require_any("Deflection", load=self.load, prestress=self.prestress, environment=self.environment)

    @classmethod
    def _cases(cls, load_cases: Sequence[AnyLoadCase]) -> Sequence[AnyLoadCase]:
        return [case for case in load_cases if case.deflects]

    @classmethod
    def _under(cls, loading: Loading, name: str) -> Self:
        return cls(
            loading.transverse,
            face=loading.face,
            prestress=loading.forces,
            at=loading.deflection_at,
            environment=loading.environment,
            large_deflection=loading.large_deflection,
            name=name,
        )

    def _read(self, analyses: "Analyses") -> Reading:
        return analyses.deflection(self._load_case, self.at)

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

    Only bending modes are counted, unless `in_plane_modes` says otherwise.
    """

    mode: int = 1
    _: KW_ONLY
    prestress: "EdgeLoad | Resultants | None" = None
    in_plane_modes: bool = False
    environment: "Environment | None" = None
    name: str = "frequency"
    _key, _label, _unit = "frequency", "lowest frequency", "frequency"
    _analysis, _needs_density = "vibration", True

    def __post_init__(self) -> None:
        whole_number("Frequency mode", self.mode, 1, HIGHEST_MODE)
        require_loads("Frequency", prestress=self.prestress, environment=self.environment)

    @classmethod
    def _cases(cls, load_cases: Sequence[AnyLoadCase]) -> Sequence[AnyLoadCase | None]:
        return [None, *(case for case in load_cases if case.prestress)]

    @classmethod
    def _under(cls, loading: Loading, name: str) -> Self:
        return cls(
            prestress=loading.forces,
            in_plane_modes=loading.in_plane_modes,
            environment=loading.environment,
            name=name,
        )

    def _read(self, analyses: "Analyses") -> Reading:
        return analyses.frequency(self._load_case, self.mode, self.in_plane_modes)

    @property
    def _load_case(self) -> "LoadCase":
        return load_case_of(None, self.prestress, self.environment)


@dataclass(frozen=True, eq=False)
class BucklingFactor(Quantity):
    """The lowest multiple of `edge_load` that buckles the plate. Infinite if it compresses nowhere.

    For a sandwich it includes wrinkling and crimping, at `wrinkling_knockdown` times a perfect panel's load.
    An `environment` stays as it is while the edge load grows. With no edge load that compresses, the factor
    is on the environment.
    """

    edge_load: "EdgeLoad | Resultants | None" = None
    _: KW_ONLY
    environment: "Environment | None" = None
    wrinkling_knockdown: float = 1.0
    name: str = "buckling"
    _key, _label = "buckling", "buckling factor"
    _analysis, _needs_load = (
        "buckling",
        "a load case with compression (negative Nx or Ny) or shear, or heat between held edges",
    )

    def __post_init__(self) -> None:
        _require_any("BucklingFactor", edge_load=self.edge_load, environment=self.environment)
        _require_knockdown(self.wrinkling_knockdown)

    @classmethod
    def _cases(cls, load_cases: Sequence[AnyLoadCase]) -> Sequence[AnyLoadCase]:
        return [case for case in load_cases if case.can_buckle or case.may_wrinkle]

    @classmethod
    def _under(cls, loading: Loading, name: str) -> Self:
        return cls(
            loading.forces,
            environment=loading.environment,
            wrinkling_knockdown=loading.wrinkling_knockdown,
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
        if case.may_compress and case.environment is not None:
            yield _environment_alone(replace(self, edge_load=None), "buckles")

    @property
    def _load_case(self) -> "LoadCase":
        return load_case_of(None, self.edge_load, self.environment)


@dataclass(frozen=True, eq=False)
class StrengthRatio(Quantity):
    """The multiple of `load` and `edge_load`, acting together, at which the first of `criteria` fails.

    It includes how the edge load changes the bending as both grow, and is then at most the buckling factor.
    A lower limit on it is met only if the plate reaches that factor without buckling, unless `stability` is
    false. The moments and shear forces of an `edge_load` that is a `Resultants` add to the plate's stresses.
    `edge_distance` and `environment` are those of `strength`, and `large_deflection` that of `bend`.
    """

    load: "Load | None" = None
    edge_load: "EdgeLoad | Resultants | None" = None
    _: KW_ONLY
    criteria: Sequence[str] = DEFAULT_CRITERIA
    face: str = "both"
    wrinkling_knockdown: float = 1.0
    edge_distance: float | None = None
    environment: "Environment | None" = None
    large_deflection: bool = False
    stability: bool = True
    name: str = "strength"
    # Whether a shear force adds `delamination` to the criteria. None leaves that to the default criteria.
    _adds_interlaminar_shear: bool | None = field(default=None, repr=False)
    _key, _label, _tolerance, _is_monotonic = "strength", "strength ratio", 0.03, False
    _analysis, _needs_load, _needs_strengths = "strength", "a load case", True

    def __post_init__(self) -> None:
        _require_any("StrengthRatio", load=self.load, edge_load=self.edge_load, environment=self.environment)
        _require_knockdown(self.wrinkling_knockdown)
        criteria = (self.criteria,) if isinstance(self.criteria, str) else tuple(self.criteria)
        object.__setattr__(self, "criteria", criteria)
        if self._adds_interlaminar_shear is None:
            adds = criteria == DEFAULT_CRITERIA and self._load_case.has_shear_force
            object.__setattr__(self, "_adds_interlaminar_shear", adds)

    @classmethod
    def _cases(cls, load_cases: Sequence[AnyLoadCase]) -> Sequence[AnyLoadCase]:
        return [case for case in load_cases if not case.is_dynamic]

    @classmethod
    def _under(cls, loading: Loading, name: str) -> Self:
        return cls(
            loading.transverse,
            loading.forces,
            criteria=loading.criteria,
            face=loading.face,
            wrinkling_knockdown=loading.wrinkling_knockdown,
            edge_distance=loading.edge_distance,
            environment=loading.environment,
            large_deflection=loading.large_deflection,
            stability=loading.stability,
            name=name,
            _adds_interlaminar_shear=loading.adds_interlaminar_shear,
        )

    def _read(self, analyses: "Analyses") -> Reading:
        return analyses.strength(self._load_case, self._criteria_for(analyses.laminate), self.stability)

    def _criteria_for(self, laminate: "Laminate") -> "Criteria":
        from jaxplate._analysis.allowed import Criteria

        asked = names = with_sandwich_criteria(self.criteria)
        if self._adds_interlaminar_shear:
            names = with_delamination(asked, [material._layer_data for material in laminate._distinct])
        return Criteria(
            names,
            self.wrinkling_knockdown,
            self.edge_distance,
            self._load_case.has_shear_force,
            "delamination" in asked,
        )

    def _doubts(self, reading: Reading, analyses: "Analyses") -> Iterable["Doubt"]:
        text = "the plate fails at {:.3g} times this load"
        yield doubt(
            "failed", text, (reading.value < 1) & (reading.value > NO_LOAD), reading.value, is_failure=True
        )
        if self._load_case.environment is not None:
            text = "heat or moisture fails the plate before any load is on it"
            yield doubt("failed by heat", text, reading.value <= NO_LOAD, is_failure=True)

    def _prerequisites(self, analyses: "Analyses") -> Iterable[Prerequisite]:
        loaded = analyses.under(self._load_case)
        if self.stability and loaded.may_buckle and not self.large_deflection:
            buckling = BucklingFactor(
                self.edge_load, environment=self.environment, wrinkling_knockdown=self.wrinkling_knockdown
            )
            yield Prerequisite(
                buckling,
                "buckles first",
                "the plate buckles at {:.3g} times this load",
                "To show that it survives, give it an imperfection and set large_deflection = true",
            )
            yield from buckling._prerequisites(analyses)
        if loaded.case.has_fixed_environment:
            yield _environment_alone(replace(self, load=None, edge_load=None, face="both"), "fails")

    @property
    def _load_case(self) -> "LoadCase":
        return load_case_of(self.load, self.edge_load, self.environment, self.face, self.large_deflection)

    @property
    def _is_solved(self) -> bool:
        return self._load_case.bends_every_plate

    def _needs_a_plate(self, analyses: "Analyses") -> bool:
        return not analyses.under(self._load_case).is_flat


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
