"""Steady response to a harmonic load, and to random motion of the supports."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._analysis import spectra
from jaxplate._analysis.arguments import is_sound, make_setup, require_load, with_added_mass
from jaxplate._analysis.load_case import Excitation, LoadCase
from jaxplate._analysis.loaded_plate import LoadedPlate
from jaxplate._analysis.mode_count import modes_below
from jaxplate._analysis.result import Result, announce, judge
from jaxplate._core.capabilities import Feature, require
from jaxplate._core.checks import finite, is_staging, is_traced, positive
from jaxplate._core.complex_modes import hertz_of
from jaxplate._core.derivatives import first_order_only
from jaxplate._core.inertia import Acceleration, acceleration_of, as_pressures
from jaxplate._core.laminate import Laminate, require_density
from jaxplate._core.loads import Load
from jaxplate._core.losses import checked_frequencies
from jaxplate._core.names import BAND_MODES, MAX_BAND_MODES
from jaxplate._core.outlines import is_material
from jaxplate._core.plain import Real, require_type, whole_number
from jaxplate._core.plate import Plate
from jaxplate._core.pytree import as_float64, pytree, static
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Status, nan_unless
from jaxplate._errors import InputError
from jaxplate._section.damping import is_damped, losses_of
from jaxplate._section.models import ModelLike
from jaxplate._solvers.options import Navier, Ritz
from jaxplate._solvers.ritz import forced
from jaxplate._solvers.ritz.damping import DampedStack
from jaxplate._solvers.ritz.forced import Excited, Reduced, Survey
from jaxplate._solvers.setup import Setup

# The highest mode that is kept must be this far above the band.
HEADROOM = 1.2
_MODE_STEP = 4  # counts of modes are rounded up to a multiple, so that similar plates share compiled code


@dataclass(frozen=True, eq=False, repr=False)
class _SteadyResponse(Result):
    frequencies: Array
    x: Array
    y: Array
    _arguments: Any  # of `_solved`, to solve again with fewer terms
    _modes: int = static(kw_only=True)
    mass_accelerations: Array = field(default_factory=lambda: jnp.zeros(0), kw_only=True)

    def _headline(self, solver: Navier | Ritz | None) -> Array:
        result, setup = self, self._setup._replace(solver=solver or self.solver)
        if solver is not None:
            result = _solved(self.laminate, setup, modes=self._modes, **self._arguments).response
        return next(iter(result._summary().values()))


@pytree
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HarmonicResponse(_SteadyResponse):
    """The largest amplitude of deflection, `peak`, is at (`x`, `y`) and at `peak_frequency`.

    `deflection` is the complex amplitude there at each of `frequencies`, which crowd round the resonances.
    `peak_acceleration` is the largest amplitude of the whole acceleration there, and `mass_accelerations` has
    that of each point mass.
    """

    deflection: Array
    peak: Array
    peak_frequency: Array
    peak_acceleration: Array = field(default_factory=lambda: jnp.asarray(np.nan))

    def _summary(self) -> dict[str, Array]:
        return {"peak": self.peak, "peak_frequency": self.peak_frequency}


@pytree
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RandomResponse(_SteadyResponse):
    """The largest root mean squares on the plate: of deflection from the supports, and of whole acceleration.

    The first is at (`x`, `y`). `acceleration_density` is the spectrum of the second at each of `frequencies`,
    and `input_density` that of the supports. `mass_accelerations` has the RMS of each point mass.
    """

    rms_deflection: Array
    rms_acceleration: Array
    acceleration_density: Array
    input_density: Array

    def _summary(self) -> dict[str, Array]:
        return {"rms_deflection": self.rms_deflection, "rms_acceleration": self.rms_acceleration}


class Forced(NamedTuple):
    """A response, with the projection from which its stresses and other accelerations follow."""

    response: HarmonicResponse | RandomResponse
    excited: Excited
    survey: Survey
    breaks: Array

    @property
    def spectrum(self) -> Real:
        return self.response._arguments["spectrum"]

    def whole_field(self) -> tuple[Reduced, Array]:
        band = self.response._arguments["band"]
        return forced.whole_field(self.excited, band, self.survey.basis, is_traced(self.excited, band))

    def accelerations(self, places: Real) -> Array:
        """Return the peak or the RMS at each of `places`, in fractions of the sides, then of each mass."""
        reduced, basis = self.whole_field()
        reduced = reduced._replace(watched=forced.gauge_readings(self.excited.dynamics, basis, places))
        given = self.breaks, self.survey.resonances, self.spectrum, self.response._arguments["of_inertia"]
        values = first_order_only(spectra.gauge_accelerations(reduced, *given), "a response over a band")
        return values * nan_unless(self.response.converged)


def harmonic_response(
    laminate: Laminate,
    plate: Plate,
    load: Load,
    band: tuple[Real, Real],
    *,
    at: tuple[Real, Real] | None = None,
    modes: int = BAND_MODES,
    model: ModelLike = "ite-wf",
    solver: Ritz | None = None,
) -> HarmonicResponse:
    """Return the response to `load` as the amplitude of a sine, at every frequency in `band`.

    An `Acceleration` shakes the supports. It is watched `at` a point (x, y), or else where it is largest. As
    many more than `modes` are taken as reach beyond the band, unless `modes` is below the default or the
    plate is traced.
    """
    require_type("load", load, Load)
    case = LoadCase.vibrating(load, Excitation(band=band, modes=modes))
    return _announced(solve_forced(laminate, make_setup(laminate, plate, model, solver), case, at))


def random_response(
    laminate: Laminate,
    plate: Plate,
    spectrum: Real,
    *,
    at: tuple[Real, Real] | None = None,
    modes: int = BAND_MODES,
    model: ModelLike = "ite-wf",
    solver: Ritz | None = None,
) -> RandomResponse:
    """Return the response to an acceleration of all the supports along z.

    `spectrum` lists pairs of a frequency and a one-sided density, such as (m/s^2)^2 / Hz. They are joined by
    straight lines on logarithmic axes, and there is nothing beyond them.
    """
    case = LoadCase.vibrating(None, Excitation(spectrum=checked_spectrum(spectrum), modes=modes))
    return _announced(solve_forced(laminate, make_setup(laminate, plate, model, solver), case, at))


def _announced(solution: Forced) -> Any:
    announce(solution.response._status)
    if not solution.response.plate.point_masses:
        return solution.response
    return replace(solution.response, mass_accelerations=solution.accelerations(np.zeros((0, 2))))


def checked_band(band: Real) -> Real:
    if np.shape(band := checked_frequencies("band", band)) != (2,):
        raise InputError(f"band must be a pair of frequencies (low, high), got {band}.")
    return band


def checked_spectrum(spectrum: Real) -> Real:
    if np.ndim(spectrum := positive("spectrum", spectrum)) != 2 or spectrum.shape[1] != 2:
        raise InputError(f"spectrum must list pairs (frequency, density), got shape {np.shape(spectrum)}.")
    checked_frequencies("spectrum", spectrum[:, 0])
    return spectrum


def forced_of(loaded: LoadedPlate) -> Forced:
    """Return the solution of a load case that vibrates. A number of modes below the default is obeyed."""
    excitation = loaded.case.excitation
    assert excitation is not None
    modes = excitation.modes if excitation.modes < BAND_MODES else max(excitation.modes, loaded.band_modes)
    # The same response serves every number of standard deviations.
    case = replace(
        loaded.case, excitation=Excitation(excitation.band, excitation.spectrum, modes=modes), face="both"
    )
    return loaded.once(("forced", case), lambda: solve_forced(loaded.laminate, loaded.setup, case, None))


def solve_forced(laminate: Laminate, setup: Setup, case: LoadCase, at: Real) -> Forced:
    """Solve with as many modes as the band needs, and leave a failure in the response's status."""
    plate, load, excitation = setup.plate, case.pressure, case.excitation
    assert load is not None and excitation is not None
    require(setup.solver._name, Feature.BAND)
    for stack in plate._laminates(laminate):
        require_density(stack, "vibration")
    require_load(load, plate)
    if not any(map(is_damped, plate._laminates(laminate))):
        raise InputError("A resonance has no bound without damping: give a material a loss_factor.")
    modes = whole_number("modes", excitation.modes, 1, MAX_BAND_MODES)
    if at is not None:
        if np.shape(at := finite("at", at)) != (2,):
            raise InputError(f"at must be one point (x, y), got {at}.")
        is_inside, at = is_material(plate.holes, *at), at / jnp.stack([plate.a, plate.b])
        is_inside &= jnp.all((at >= 0) & (at <= 1 + 1e-12))
        if not (is_traced(is_inside) or is_inside):
            raise InputError("at lies outside the plate, or in a hole.")
        at = at * nan_unless(is_inside)
    spectrum = None if excitation.spectrum is None else checked_spectrum(excitation.spectrum)
    band = checked_band(excitation.band) if spectrum is None else spectrum[np.array([0, -1]), 0]
    # With an acceleration, if only of zero, the terms are graded round the masses.
    load += Acceleration(0.0)
    pressure, of_inertia = as_float64((as_pressures(load, laminate, plate), acceleration_of(load)))
    given = laminate, with_added_mass(setup), pressure, of_inertia, band, spectrum, at
    if modes < BAND_MODES or is_staging() or is_traced(laminate, setup, load, band):
        return _solved(*given, modes)
    modes = max(modes, modes_for_a_band(laminate, plate, band[1]))
    while True:
        solution = _solved(*given, modes)
        if solution.response._status != Status.TOO_FEW_MODES or modes == MAX_BAND_MODES:
            return solution
        modes = min(modes * 3 // 2, MAX_BAND_MODES)


def modes_for_a_band(laminate: Laminate, plate: Plate, highest_frequency: Real) -> int:
    """Return about how many modes reach beyond a band, in steps that let similar plates share their code."""
    count = modes_below(laminate, plate, HEADROOM * float(highest_frequency)) + 1
    return min(-(-count // _MODE_STEP) * _MODE_STEP, MAX_BAND_MODES)


def _solved(
    laminate: Laminate,
    setup: Setup,
    load: Load,
    of_inertia: Real,
    band: Real,
    spectrum: Real,
    place: Real,
    modes: int,
) -> Forced:
    """Return the harmonic response, or the random one if there is a `spectrum`.

    A survey over a grid finds where the response is largest. A second projection watches only there, or at
    `place`, and has the derivatives.
    """
    excited = forced.excited(setup, losses_of(laminate), load)
    if (kept := min(modes, forced.most_modes(excited))) < 1:
        raise InputError(f"{setup.solver!r} has too few terms for the response over a band.")
    survey = forced.survey(excited, band, kept)
    breaks, places = _breaks_and_places(survey, spectrum, of_inertia)
    places = places if place is None else jnp.broadcast_to(place, places.shape)
    reduced = forced.watch(excited, band, survey.vectors, places)
    fields = (
        _harmonic_fields(reduced, breaks, survey.resonances, of_inertia)
        if spectrum is None
        else _random_fields(reduced, breaks, spectrum, of_inertia)
    )
    status, fields = _status_and_fields(
        setup, load, excited.damped, survey, first_order_only(fields, "a response over a band")
    )
    arguments = {"load": load, "of_inertia": of_inertia, "band": band, "spectrum": spectrum, "place": place}
    x, y = forced.outside_holes(excited.dynamics.system, places)[0] * jnp.stack(setup.plate._sides)
    response = (HarmonicResponse if spectrum is None else RandomResponse)(
        laminate, setup, status, survey.section.diagnostics, None,
        x=x, y=y, _arguments=arguments, _modes=modes, **fields,
    )  # fmt: skip
    return Forced(response, excited, survey, breaks)


def _mean_squares(reduced: Reduced, spectrum: Array, frequencies: Array, of_inertia: Array) -> Array:
    """Return the spectral densities of deflection and of acceleration, shape (2, frequencies, points)."""
    deflections = reduced.deflections(frequencies)
    both = jnp.stack([deflections, spectra.accelerations(deflections, frequencies, of_inertia)])
    return spectra.squared(both) * spectra.density_at(spectrum, frequencies)[:, None]


@stage
def _breaks_and_places(survey: Survey, spectrum: Array | None, of_inertia: Array) -> tuple[Array, Array]:
    """Return frequencies between which the response is smooth, and the places at which it is largest.

    Places are fractions of the sides: one for the deflection, and with a `spectrum` one for the acceleration.
    """
    breaks = spectra.breaks_of(survey, spectrum)
    if spectrum is None:
        magnitudes = jnp.abs(survey.reduced.deflections(breaks)).max(0, keepdims=True)
    else:
        magnitudes = jnp.trapezoid(
            _mean_squares(survey.reduced, spectrum, breaks, of_inertia), breaks, axis=1
        )
    return lax.stop_gradient((breaks, survey.places[jnp.argmax(magnitudes, axis=1)]))


@stage
def _harmonic_fields(
    reduced: Reduced, breaks: Array, resonances: Array, of_inertia: Array
) -> dict[str, Array]:
    """Return the fields of a `HarmonicResponse`, with the peak refined from the highest of `breaks`."""

    def amplitude(projection: Reduced, frequencies: Array) -> Array:
        return spectra.squared(projection.deflections(frequencies)[:, 0])

    deflection = reduced.deflections(breaks)[:, 0]
    hertz = spectra.peak_frequency(amplitude, reduced, breaks[jnp.argmax(jnp.abs(deflection))], resonances)
    return {
        "frequencies": breaks,
        "deflection": deflection,
        "peak": jnp.abs(reduced.deflections(hertz[None])[0, 0]),
        "peak_frequency": hertz,
        "peak_acceleration": spectra.gauge_accelerations(reduced, breaks, resonances, None, of_inertia)[0],
    }


@stage
def _random_fields(reduced: Reduced, breaks: Array, spectrum: Array, of_inertia: Array) -> dict[str, Array]:
    """Return the fields of a `RandomResponse`, by quadrature between `breaks`."""
    frequencies, weights = spectra.quadrature(reduced.band, breaks)
    densities = _mean_squares(reduced, spectrum, frequencies, of_inertia)
    # Deflection is watched at the first point, and acceleration at the second.
    of_deflection, of_acceleration = jnp.diagonal(densities, axis1=0, axis2=2).T
    return {
        "frequencies": frequencies,
        "rms_deflection": jnp.sqrt(weights @ of_deflection),
        "rms_acceleration": jnp.sqrt(weights @ of_acceleration),
        "acceleration_density": of_acceleration,
        "input_density": spectra.density_at(spectrum, frequencies),
    }


@stage
def _status_and_fields(
    setup: Setup, load: Load, damped: DampedStack, survey: Survey, fields: dict[str, Array]
) -> tuple[Array, dict[str, Array]]:
    sound = is_sound(setup.stack, setup.plate._sides, load) & damped.is_physical
    lacks_modes = hertz_of(survey.resonances[-1]) < HEADROOM * survey.reduced.band[1]
    is_finite = jnp.isfinite(sum(value.sum() for value in fields.values()))
    causes = (lacks_modes, Status.TOO_FEW_MODES), (~is_finite, Status.NOT_FINITE)
    status = judge(setup.model, sound, survey.section.diagnostics, *causes)
    return status, {name: value * nan_unless(status == Status.OK) for name, value in fields.items()}
