"""The responses of a plate in service: expansion and warpage, damping, forced vibration and sound."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Self

from jaxplate._assess.quantity import AnyLoadCase, Loading, Quantity
from jaxplate._assess.reading import Reading
from jaxplate._assess.responses import HIGHEST_MODE, doubt, require_any
from jaxplate._core.capabilities import Feature
from jaxplate._core.names import BAND_MODES, FLAT
from jaxplate._core.plain import whole_number

if TYPE_CHECKING:
    from jaxplate._analysis.load_case import LoadCase
    from jaxplate._analysis.sound import SoundField
    from jaxplate._assess.analyses import Analyses
    from jaxplate._assess.doubts import Doubt
    from jaxplate._core.environment import Environment
    from jaxplate._core.laminate import Laminate
    from jaxplate._core.loads import Load
    from jaxplate._core.plain import Real
    from jaxplate._core.plate import Plate

_LEAST_EXPANSION = 1e-12  # per degree: searches work in logarithms, so it must not vanish
# In thicknesses. Beyond it, a free plate cannot keep the double curvature of linear theory.
_SMALL_WARPAGE = 1.0
_SMALL_VIBRATION = 0.5  # in thicknesses: beyond it, membrane forces carry a real share of the load
# Sound transmission lets the faces of a sandwich move apart with these. None stands for exact.
_MODELS_THAT_STRETCH = (None, "exact", "refined", "solid")


@dataclass(frozen=True, eq=False, kw_only=True)
class Expansion(Quantity):
    """The largest magnitude of the laminate's thermal expansion per degree, in any direction in its plane.

    With a `direction`, in degrees from x, it is the magnitude along that alone.
    """

    direction: float | None = None
    name: str = "expansion"
    _key, _label, _unit, _is_upper = "expansion", "thermal expansion", "expansion", True
    _by_default, _needs_expansion = False, True

    @classmethod
    def _under(cls, loading: Loading, name: str) -> Self:
        return cls(direction=loading.expansion_direction, name=name)

    def _read(self, analyses: "Analyses") -> Reading:
        import jax.numpy as jnp

        from jaxplate._analysis.expansion import expansion_coefficients

        analyses.require(Feature.LAMINATE_CONSTANTS)
        xx, yy, xy = expansion_coefficients(analyses.laminate).alpha
        if self.direction is None:
            radius = jnp.sqrt((xx - yy) ** 2 + xy**2 + _LEAST_EXPANSION**2) / 2
            value = jnp.sqrt((xx + yy) ** 2 + _LEAST_EXPANSION**2) / 2 + radius
        else:
            twice = jnp.radians(2 * self.direction)
            along = (xx + yy + (xx - yy) * jnp.cos(twice) + xy * jnp.sin(twice)) / 2
            value = jnp.sqrt(along**2 + _LEAST_EXPANSION**2)
        return Reading(value)


@dataclass(frozen=True, eq=False)
class Warpage(Quantity):
    """The height from the lowest point to the highest of the free plate under `environment`."""

    environment: "Environment"
    _: KW_ONLY
    name: str = "warpage"
    _key, _label, _unit, _is_upper = "warpage", "free warpage", "length", True
    _needs_load, _needs_sides = "a load case with a temperature, a moisture or a gradient", True

    @classmethod
    def _cases(cls, load_cases: Sequence[AnyLoadCase]) -> Sequence[AnyLoadCase]:
        return [case for case in load_cases if case.warps]

    @classmethod
    def _under(cls, loading: Loading, name: str) -> Self:
        assert loading.environment is not None
        return cls(loading.environment, name=name)

    def _read(self, analyses: "Analyses") -> Reading:
        from jaxplate._analysis.expansion import warpage

        laminate = analyses.laminate
        value = warpage(laminate, analyses.plate, self.environment) + FLAT * laminate.thickness
        return Reading(value)

    def _doubts(self, reading: Reading, analyses: "Analyses") -> Iterable["Doubt"]:
        size = reading.value / analyses.laminate.thickness
        text = (
            "the warpage is {:.2g} times the thickness: too large for linear theory, as a real plate "
            "tends to a cylinder"
        )
        yield doubt("large warpage", text, size > _SMALL_WARPAGE, size)


@dataclass(frozen=True, eq=False)
class LossFactor(Quantity):
    """The least loss factor among the lowest `modes` bending modes: twice the ratio to critical damping."""

    modes: int = 1
    _: KW_ONLY
    name: str = "loss_factor"
    _key, _label, _is_monotonic = "loss_factor", "loss factor", False
    _analysis, _needs_density, _needs_losses = "vibration", True, True

    def __post_init__(self) -> None:
        whole_number("LossFactor modes", self.modes, 1, HIGHEST_MODE)

    @classmethod
    def _under(cls, loading: Loading, name: str) -> Self:
        return cls(loading.loss_modes, name=name)

    def _read(self, analyses: "Analyses") -> Reading:
        return analyses.loss_factor(self.modes)


@dataclass(frozen=True, eq=False)
class OverABand(Quantity):
    """The base of the responses over a band of frequencies."""

    _unit, _is_upper, _is_monotonic, _needs_density = "length", True, False, True

    def _doubts(self, reading: Reading, analyses: "Analyses") -> Iterable["Doubt"]:
        size = reading.value / analyses.laminate.thickness
        text = "the vibration is {:.2g} times the thickness: too large for linear theory"
        yield doubt("large deflection", text, size > _SMALL_VIBRATION, size)


def band_modes_for(responses: Iterable[Quantity], laminate: "Laminate", plate: "Plate", spare: float) -> int:
    """Return the modes with which traced plates like this one reach `spare` times beyond every band."""
    from jaxplate._analysis.forced import modes_for_a_band

    excitations = (response._load_case.excitation for response in responses)
    bands = [excitation.highest_frequency for excitation in excitations if excitation]
    return modes_for_a_band(laminate, plate, spare * max(bands)) if bands else 0


@dataclass(frozen=True, eq=False)
class HarmonicDeflection(OverABand):
    """The largest amplitude of deflection under `load` as a sine, anywhere and at any frequency in `band`.

    An `Acceleration` shakes the supports, and the deflection is then from those.
    """

    load: "Load"
    band: Sequence[float]
    _: KW_ONLY
    modes: int = BAND_MODES
    name: str = "harmonic_deflection"
    _key, _label, _analysis = "harmonic_deflection", "harmonic deflection", "harmonic"
    _needs_load = "a load case with a `band`"

    def __post_init__(self) -> None:
        require_any("HarmonicDeflection", load=self.load)

    @classmethod
    def _cases(cls, load_cases: Sequence[AnyLoadCase]) -> Sequence[AnyLoadCase]:
        return [case for case in load_cases if case.band is not None]

    @classmethod
    def _under(cls, loading: Loading, name: str) -> Self:
        assert loading.transverse is not None and loading.band is not None
        return cls(loading.transverse, loading.band, modes=loading.band_modes, name=name)

    def _read(self, analyses: "Analyses") -> Reading:
        response = analyses.forced(self._load_case)
        return Reading(response.peak, response._status, response)  # type: ignore[union-attr]

    @property
    def _load_case(self) -> "LoadCase":
        from jaxplate._analysis.load_case import Excitation, LoadCase

        return LoadCase.vibrating(self.load, Excitation(band=self.band, modes=self.modes))


@dataclass(frozen=True, eq=False)
class RandomDeflection(OverABand):
    """The largest root mean square deflection under `spectrum`: see `random_response`."""

    spectrum: "Real"
    _: KW_ONLY
    modes: int = BAND_MODES
    name: str = "rms_deflection"
    _key, _label, _analysis = "rms_deflection", "RMS deflection", "random"
    _needs_load = "a load case with a `spectrum`"

    @classmethod
    def _cases(cls, load_cases: Sequence[AnyLoadCase]) -> Sequence[AnyLoadCase]:
        return [case for case in load_cases if case.spectrum is not None]

    @classmethod
    def _under(cls, loading: Loading, name: str) -> Self:
        return cls(loading.spectrum, modes=loading.band_modes, name=name)

    def _read(self, analyses: "Analyses") -> Reading:
        response = analyses.forced(self._load_case)
        return Reading(response.rms_deflection, response._status, response)  # type: ignore[union-attr]

    @property
    def _load_case(self) -> "LoadCase":
        from jaxplate._analysis.load_case import Excitation, LoadCase

        return LoadCase.vibrating(None, Excitation(spectrum=self.spectrum, modes=self.modes))


@dataclass(frozen=True, eq=False)
class TransmissionLoss(Quantity):
    """The least sound transmission loss at any of `frequencies`, in decibels: see `transmission_loss`.

    Unless a model is asked for, it is that of the exact solution.
    """

    frequencies: "Real"
    field: "SoundField | None" = None
    _: KW_ONLY
    name: str = "transmission_loss"
    _key, _label, _unit = "transmission_loss", "least transmission loss", "level"
    _analysis, _needs_density = "sound", True

    @classmethod
    def _under(cls, loading: Loading, name: str) -> Self:
        return cls(loading.frequencies, loading.sound, name=name)

    def _read(self, analyses: "Analyses") -> Reading:
        from jaxplate._analysis.sound import solve_transmission

        analyses.require(Feature.SOUND)
        model, plate = analyses.method.model or "exact", analyses.given_plate
        added_mass = 0.0 if plate is None else plate.added_mass
        decibels, status = solve_transmission(
            analyses.laminate, self.frequencies, self.field, model, added_mass
        )
        return Reading(decibels.min(), status, curve=decibels)

    def _doubts(self, reading: Reading, analyses: "Analyses") -> Iterable["Doubt"]:
        from jaxplate._core.laminate import soft_plies

        if any(soft_plies(analyses.laminate)) and analyses.method.model not in _MODELS_THAT_STRETCH:
            text = (
                "a plate model misses the resonance of the faces on the core, which lets sound through: "
                'use model = "exact"'
            )
            yield doubt("breathing", text)

    def _needs_a_plate(self, analyses: "Analyses") -> bool:
        return False
