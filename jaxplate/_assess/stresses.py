"""The responses that judge the stresses of a load case: strength, and the strain along the fibres.

Case files read this module before JAX has loaded, so the mechanics come in through `Analyses` alone.
"""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

from jaxplate._assess.quantity import AnyLoadCase, Loading, Prerequisite, Quantity
from jaxplate._assess.reading import Reading
from jaxplate._assess.responses import (
    BucklingFactor,
    doubt,
    environment_alone,
    load_case_of,
    require_any,
    require_knockdown,
    require_loads,
)
from jaxplate._core.allowables import (
    DEFAULT_CRITERIA,
    WAYS_TO_FAIL,
    with_delamination,
    with_sandwich_criteria,
)
from jaxplate._core.names import BAND_MODES, NO_LOAD, RANDOM_SIGMA
from jaxplate._core.plain import number
from jaxplate._errors import InputError, unknown_name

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

STRAIN_SENSES = ("tension", "compression")
# A peak of a sine sweep that is not judged may hold the largest stress if it is this share of the highest.
_RIVAL_PEAK = 0.4


@dataclass(frozen=True, eq=False)
class StressResponse(Quantity):
    """The base of the responses to all the loads of a load case, which is steady or vibrates."""

    load: "Load | None" = None
    edge_load: "EdgeLoad | Resultants | None" = None
    _: KW_ONLY
    face: str = "both"
    environment: "Environment | None" = None
    large_deflection: bool = False
    stability: bool = True
    band: "Real" = None
    spectrum: "Real" = None
    sigma: float = RANDOM_SIGMA
    band_modes: int = BAND_MODES
    _needs_load, _tolerance, _is_monotonic = "a load case", 0.03, False

    def __post_init__(self) -> None:
        owner, loads = (
            type(self).__name__,
            {key: getattr(self, key) for key in ("load", "edge_load", "environment")},
        )
        if self.band is None and self.spectrum is None:
            return require_any(owner, **loads)
        require_loads(owner, **loads)
        is_steady = self.edge_load is not None or self.environment is not None or self.large_deflection
        if (
            is_steady
            or (self.band is None) != (self.load is None)
            or (self.band is None) == (self.spectrum is None)
        ):
            raise InputError(
                f"In {owner}, a band goes with a load and nothing else, and a spectrum goes alone."
            )
        if number("sigma", self.sigma) <= 0:
            raise InputError(f"sigma must be above zero, got {self.sigma}.")

    @classmethod
    def _cases(cls, load_cases: Sequence[AnyLoadCase]) -> Sequence[AnyLoadCase]:
        return load_cases

    @classmethod
    def _under(cls, loading: Loading, name: str, **options: Any) -> Self:
        vibrates = loading.band is not None or loading.spectrum is not None
        shared = ("face", "environment", "stability", "band", "spectrum", "sigma", "band_modes")
        options |= {key: getattr(loading, key) for key in shared}
        is_large = loading.large_deflection and not vibrates
        return cls(loading.transverse, loading.forces, large_deflection=is_large, name=name, **options)  # type: ignore[call-arg]

    def _doubts(self, reading: Reading, analyses: "Analyses") -> Iterable["Doubt"]:
        from jaxplate._analysis.alternating import JUDGED_PEAKS, unjudged_peak
        from jaxplate._analysis.forced import forced_of

        if self.band is not None:
            share = unjudged_peak(forced_of(analyses.under(self._load_case)))
            text = (
                f"stresses are judged at the {JUDGED_PEAKS} strongest resonances, and the next is "
                "{:.0%} of the first: split the band among several load cases"
            )
            yield doubt("many resonances", text, share > _RIVAL_PEAK, share)

    @property
    def _load_case(self) -> "LoadCase":
        from jaxplate._analysis.load_case import Excitation, LoadCase

        if self.band is not None or self.spectrum is not None:
            return LoadCase.vibrating(
                self.load, Excitation(self.band, self.spectrum, self.sigma, self.band_modes)
            )
        return load_case_of(self.load, self.edge_load, self.environment, self.face, self.large_deflection)

    @property
    def _is_solved(self) -> bool:
        return self._load_case.bends_every_plate


@dataclass(frozen=True, eq=False)
class StrengthRatio(StressResponse):
    """The multiple of `load` and `edge_load`, acting together, at which the first of `criteria` fails.

    It includes how the edge load changes the bending as both grow, and is then at most the buckling factor.
    A lower limit on it is met only if the plate reaches that factor without buckling, unless `stability` is
    false. The moments and shear forces of an `edge_load` that is a `Resultants` add to the plate's stresses.
    `edge_distance` and `environment` are those of `strength`, and `large_deflection` that of `bend`.

    `only` names the ways to fail that count: "plies", "core-shear", "core-crushing", "wrinkling", "dimpling"
    or "delamination". With `nominal`, a sandwich is judged on M / (t d) and Q / d in place of its local
    peaks.

    With a `band`, the load is the amplitude of a sine. With a `spectrum` and no load, the supports shake at
    random, and stresses are taken at `sigma` standard deviations.
    """

    _: KW_ONLY
    criteria: Sequence[str] = DEFAULT_CRITERIA
    wrinkling_knockdown: float = 1.0
    edge_distance: float | None = None
    only: Sequence[str] | None = None
    nominal: bool = False
    name: str = "strength"
    # Whether a shear force adds `delamination` to the criteria. None leaves that to the default criteria.
    _adds_interlaminar_shear: bool | None = field(default=None, repr=False)
    _key, _label, _analysis, _needs_strengths = "strength", "strength ratio", "strength", True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_knockdown(self.wrinkling_knockdown)
        for key in ("criteria", "only"):
            if (names := getattr(self, key)) is not None:
                object.__setattr__(self, key, (names,) if isinstance(names, str) else tuple(names))
        for way in (way for way in self.only or () if way not in WAYS_TO_FAIL):
            raise unknown_name("way to fail", way, WAYS_TO_FAIL)
        if self.only is not None and not self.only:
            raise InputError("`only` must name at least one way to fail.")
        if self._adds_interlaminar_shear is None:
            adds = self.criteria == DEFAULT_CRITERIA and self._load_case.has_shear_force
            object.__setattr__(self, "_adds_interlaminar_shear", adds)

    @classmethod
    def _under(cls, loading: Loading, name: str, **options: Any) -> Self:
        return super()._under(
            loading,
            name,
            criteria=loading.criteria,
            wrinkling_knockdown=loading.wrinkling_knockdown,
            edge_distance=loading.edge_distance,
            nominal=loading.sandwich_stress == "nominal",
            _adds_interlaminar_shear=loading.adds_interlaminar_shear,
            **options,
        )

    def _read(self, analyses: "Analyses") -> Reading:
        return analyses.strength(self._load_case, self._criteria_for(analyses.laminate), self.stability)

    def _criteria_for(self, laminate: "Laminate") -> "Criteria":
        from jaxplate._analysis.allowed import Criteria

        asked = names = with_sandwich_criteria(self.criteria)
        if self._adds_interlaminar_shear:
            names = with_delamination(asked, [material._layer_data for material in laminate._distinct])
        if self.only is not None:
            names = tuple(name for name in names if any(name in WAYS_TO_FAIL[way] for way in self.only))
        return Criteria(
            names,
            self.wrinkling_knockdown,
            self.edge_distance,
            self._load_case.has_shear_force,
            "delamination" in asked,
            bool(self.nominal),
            self.only is None,
        )

    def _doubts(self, reading: Reading, analyses: "Analyses") -> Iterable["Doubt"]:
        yield from super()._doubts(reading, analyses)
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
                self.edge_load,
                pressure=loaded.in_plane_case.pressure,
                face=loaded.in_plane_case.face,
                environment=self.environment,
                wrinkling_knockdown=self.wrinkling_knockdown,
                condition=self.condition,
            )
            yield Prerequisite(
                buckling,
                "buckles first",
                "the plate buckles at {:.3g} times this load",
                "To show that it survives, export the shell model and follow its buckling there"
                if analyses.has_details or analyses.is_curved
                else "To show that it survives, give it an imperfection and set large_deflection = true",
            )
            yield from buckling._prerequisites(analyses)
        if loaded.case.has_fixed_environment:
            yield environment_alone(replace(self, load=None, edge_load=None, face="both"), "fails")

    def _needs_a_plate(self, analyses: "Analyses") -> bool:
        loaded = analyses.under(self._load_case)
        return loaded.varies or not loaded.is_flat


@dataclass(frozen=True, eq=False)
class FibreStrain(StressResponse):
    """The largest magnitude of the mechanical strain along the fibres of any ply, warp or weft.

    The loads are those of `StrengthRatio`, and it needs no strengths. `sense` picks "tension" or
    "compression". It is infinite if the plate has buckled, unless it stays flat and `stability` is false.
    """

    _: KW_ONLY
    sense: str | None = None
    name: str = "strain"
    _leniency: "Real" = field(default=1.0, repr=False)  # by ply: its strain counts divided by this
    _key, _label, _analysis, _is_upper, _by_default = "strain", "fibre strain", "strain", True, False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sense not in (None, *STRAIN_SENSES):
            raise unknown_name("sense", self.sense, STRAIN_SENSES)

    def _read(self, analyses: "Analyses") -> Reading:
        from jaxplate._analysis.fibre_strain import unit_allowables

        allowed = unit_allowables(analyses.laminate, self.sense, self._leniency, analyses.laminates[1:])
        return analyses.strain(self._load_case, allowed, self.stability)

    def _needs_a_plate(self, analyses: "Analyses") -> bool:
        loaded = analyses.under(self._load_case)
        return loaded.varies or not loaded.is_flat or (loaded.may_buckle and self.stability)
