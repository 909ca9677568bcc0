"""Responses that are reported only when a limit or an objective asks for them. Free of JAX at import."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from jaxplate._assess.quantity import AnyLoadCase, Loading, Quantity
from jaxplate._assess.reading import Reading
from jaxplate._assess.responses import HIGHEST_MODE, Frequency, doubt, load_case_of, require_loads
from jaxplate._core.capabilities import Feature
from jaxplate._core.names import Kind
from jaxplate._core.plain import number, whole_number
from jaxplate._errors import InputError, unknown_name

if TYPE_CHECKING:
    from jaxplate._analysis.calculator.resultants import Resultants
    from jaxplate._analysis.load_case import LoadCase
    from jaxplate._assess.analyses import Analyses
    from jaxplate._assess.doubts import Doubt
    from jaxplate._core.environment import Environment
    from jaxplate._core.loads import EdgeLoad, Load
    from jaxplate._core.material import Material
    from jaxplate._core.plain import Real

GAP_MODES = 6  # computed by default for a frequency gap: the last must lie above the band
_NAMED_MODES = 10  # case files have the keys frequency_2 and up
_MODULI = ("Ex", "Ey", "Gxy")
_DIAGONAL = ("A11", "A22", "A66", "D11", "D22", "D66")  # of the ABD matrix, in order
_KINDS: dict[str, Kind] = {"E": "stress", "G": "stress", "A": "line_load", "D": "rigidity"}


def cost_per_volume(material: "Material") -> "Real":
    if material.price is None or material.rho is None:
        raise InputError(f"Cost needs the price and the density rho of {material.name or 'every material'}.")
    return material.price * material.rho


@dataclass(frozen=True, eq=False, kw_only=True)
class Cost(Quantity):
    """What the plate's materials cost, by the `price` of each per unit mass."""

    name: str = "cost"
    _key, _is_upper, _needs_density, _by_default = "cost", True, True, False

    def _read(self, analyses: "Analyses") -> Reading:
        from jaxplate._core.spread import spread_of, total_of

        return Reading(
            total_of(spread_of(analyses.laminate, analyses.plate, cost_per_volume), analyses.plate)
        )


@dataclass(frozen=True, eq=False)
class PlateSide(Quantity):
    """The plate's side "a" or "b", for a problem in which it varies."""

    side: str
    _: KW_ONLY
    name: str = ""
    _unit, _by_default = "length", False

    def __post_init__(self) -> None:
        if self.side not in ("a", "b"):
            raise unknown_name("side", self.side, ("a", "b"))
        object.__setattr__(self, "name", self.name or self.side)

    def _read(self, analyses: "Analyses") -> Reading:
        length = getattr(analyses.plate, self.side)
        return Reading(length)


@dataclass(frozen=True, eq=False)
class Stiffness(Quantity):
    """One `term` of the laminate: "Ex", "Ey", "Gxy", "A11", "A22", "A66", "D11", "D22" or "D66".

    The moduli are those of `engineering_constants`, and the rest is the diagonal of the ABD matrix.
    """

    term: str
    _: KW_ONLY
    name: str = ""
    _by_default = False

    def __post_init__(self) -> None:
        if self.term not in (*_MODULI, *_DIAGONAL):
            raise unknown_name("stiffness", self.term, (*_MODULI, *_DIAGONAL))
        object.__setattr__(self, "name", self.name or self.term)

    def _read(self, analyses: "Analyses") -> Reading:
        from jaxplate._analysis.properties import engineering_constants, section

        analyses.require(Feature.LAMINATE_CONSTANTS)
        laminate = analyses.laminate
        if self.term in _MODULI:
            value = getattr(analyses.memo.once("moduli", lambda: engineering_constants(laminate)), self.term)
        else:
            matrix = getattr(analyses.memo.once("ABD", lambda: section(laminate, model="clt")), self.term[0])
            value = matrix.diagonal()[_DIAGONAL.index(self.term) % 3]
        return Reading(value)


@dataclass(frozen=True, eq=False)
class FrequencyGap(Quantity):
    """The factor by which every natural frequency keeps clear of the band from `low` to `high`.

    It is the least of low / f below the band and f / high above it, and under 1 if a mode lies inside.
    Of the `modes` that are computed the last must lie above the band, so that no other can be in it.
    """

    low: float
    high: float
    _: KW_ONLY
    modes: int = GAP_MODES
    prestress: "EdgeLoad | Resultants | None" = None
    in_plane_modes: bool = False
    environment: "Environment | None" = None
    pressure: "Load | None" = None
    name: str = "frequency gap"
    _key, _label, _by_default, _is_monotonic = "avoid", "gap to the band", False, False
    _analysis, _needs_density = "vibration", True

    def __post_init__(self) -> None:
        if not 0 < number("FrequencyGap low", self.low) <= number("FrequencyGap high", self.high):
            raise InputError(f"A band runs from low to high, above zero. Got {self.low} and {self.high}.")
        whole_number("FrequencyGap modes", self.modes, 1, HIGHEST_MODE)
        require_loads(
            "FrequencyGap", prestress=self.prestress, environment=self.environment, pressure=self.pressure
        )

    @classmethod
    def _cases(cls, load_cases: Sequence[AnyLoadCase]) -> Sequence[AnyLoadCase | None]:
        return Frequency._cases(load_cases)

    @classmethod
    def _under(cls, loading: Loading, name: str, **band: Any) -> Self:
        return cls(
            **band,
            prestress=loading.forces,
            environment=loading.environment,
            in_plane_modes=loading.in_plane_modes,
            pressure=loading.steady_pressure,
            name=name,
        )

    def _read(self, analyses: "Analyses") -> Reading:
        import jax.numpy as jnp

        # With no modes to list for people, the solution has only those that are judged.
        judged = analyses.by(analyses.method._replace(modes=1))
        last = judged.frequency(self._load_case, self.modes, self.in_plane_modes)
        hertz = last.solution.hertz[: self.modes]  # type: ignore[union-attr]
        is_below = (hertz**2 < self.low * self.high) & (jnp.arange(self.modes) < self.modes - 1)
        value = jnp.where(is_below, self.low / hertz, hertz / self.high).min()
        # The modes on both sides of the band must converge, whichever is nearer. Their errors add in their
        # product, from which the power drops the lower one if there is none.
        highest_below = jnp.max(jnp.where(is_below, hertz, hertz[0]))
        neighbours = highest_below ** is_below.any() * hertz[is_below.sum()]
        return Reading(value, last.status, last.solution, long_waves=neighbours)

    def _doubts(self, reading: Reading, analyses: "Analyses") -> Iterable["Doubt"]:
        last = reading.solution.hertz[self.modes - 1]  # type: ignore[union-attr]
        text = "none of the {:.0f} modes computed lies above the band, so others may be in it: raise `modes`"
        yield doubt("too few modes", text, last < self.high, float(self.modes))

    @property
    def _load_case(self) -> "LoadCase":
        return load_case_of(self.pressure, self.prestress, self.environment)


def _add_key(key: str, base: type[Quantity], fixed: dict[str, object], **traits: object) -> None:
    """Make `base`, with some `fixed` arguments, a response of case files."""

    def under(cls: type[Quantity], loading: Loading, name: str) -> Quantity:
        if base is Frequency:
            return replace(Frequency._under(loading, name), **fixed)  # type: ignore[arg-type]
        return base(**fixed, name=name)  # type: ignore[call-arg, arg-type]

    # Creating the subclass registers its key.
    type(key, (base,), {"_key": key, "_by_default": False, "_under": classmethod(under), **traits})


for _mode in range(2, _NAMED_MODES + 1):
    _add_key(f"frequency_{_mode}", Frequency, {"mode": _mode}, _label=f"frequency of mode {_mode}")
for _term in (*_MODULI, *_DIAGONAL):
    _add_key(_term, Stiffness, {"term": _term}, _unit=_KINDS[_term[0]])
for _side in "ab":
    _add_key(_side, PlateSide, {"side": _side}, _label=f"side {_side}")
