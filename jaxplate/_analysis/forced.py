"""Steady response to a harmonic load, and to random motion of the supports."""

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._analysis.arguments import is_sound, make_setup, require_load, with_added_mass
from jaxplate._analysis.mode_count import modes_below
from jaxplate._analysis.result import Result, announce, judge
from jaxplate._core import loops
from jaxplate._core.capabilities import Feature, require
from jaxplate._core.checks import finite, is_staging, is_traced, positive
from jaxplate._core.complex_modes import hertz_of
from jaxplate._core.derivatives import first_order_only
from jaxplate._core.laminate import Laminate, require_density
from jaxplate._core.loads import Load, UniformLoad, composite_rule
from jaxplate._core.losses import checked_frequencies
from jaxplate._core.names import BAND_MODES, MAX_BAND_MODES
from jaxplate._core.plain import Real, whole_number
from jaxplate._core.plate import Plate
from jaxplate._core.pytree import as_float64, pytree, static
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Status, nan_unless
from jaxplate._errors import InputError
from jaxplate._section.damping import is_damped, losses_of
from jaxplate._section.models import ModelLike
from jaxplate._solvers.options import Navier, Ritz
from jaxplate._solvers.ritz import forced
from jaxplate._solvers.ritz.forced import Reduced, Survey
from jaxplate._solvers.setup import Setup

# The highest mode that is kept must be this far above the band.
HEADROOM = 1.2
_MODE_STEP = 4  # counts of modes are rounded up to a multiple, so that similar plates share compiled code
_BAND_GRID = np.linspace(0.0, 1.0, 65)  # frequencies, as shares of the band on a logarithmic axis
_RESONANCE_GRID = np.sinh(np.linspace(-6.0, 6.0, 25))  # more of them round each resonance, in half-widths
_PEAK_STEPS = np.array([1.0, 0.5, 0.1, 0.01, 0.001])  # of the search for the peak, in half-widths


@dataclass(frozen=True, eq=False, repr=False)
class _SteadyResponse(Result):
    frequencies: Array
    x: Array
    y: Array
    _arguments: Any  # of `_solved`, to solve again with fewer terms
    _modes: int = static(kw_only=True)

    def _headline(self, solver: Navier | Ritz | None) -> Array:
        result, setup = self, self._setup._replace(solver=solver or self.solver)
        if solver is not None:
            result = _solved(self.laminate, setup, modes=self._modes, **self._arguments)
        return next(iter(result._summary().values()))


@pytree
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HarmonicResponse(_SteadyResponse):
    """The largest amplitude of deflection, `peak`, is at (`x`, `y`) and at `peak_frequency`.

    `deflection` is the complex amplitude there at each of `frequencies`, which crowd round the resonances.
    """

    deflection: Array
    peak: Array
    peak_frequency: Array

    def _summary(self) -> dict[str, Array]:
        return {"peak": self.peak, "peak_frequency": self.peak_frequency}


@pytree
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RandomResponse(_SteadyResponse):
    """The largest root mean squares on the plate: of deflection from the supports, and of whole acceleration.

    The first is at (`x`, `y`). `acceleration_density` is the spectrum of the second at each of `frequencies`,
    and `input_density` that of the supports.
    """

    rms_deflection: Array
    rms_acceleration: Array
    acceleration_density: Array
    input_density: Array

    def _summary(self) -> dict[str, Array]:
        return {"rms_deflection": self.rms_deflection, "rms_acceleration": self.rms_acceleration}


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

    It is watched `at` a point (x, y), or else where it is largest. As many more than `modes` are
    taken as reach beyond the band, unless `modes` is below the default or the plate is traced.
    """
    result = solve_harmonic(laminate, plate, load, band, at, modes, model, solver)
    announce(result._status)
    return result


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
    result = solve_random(laminate, plate, spectrum, at, modes, model, solver)
    announce(result._status)
    return result


def checked_band(band: Real) -> Real:
    if np.shape(band := checked_frequencies("band", band)) != (2,):
        raise InputError(f"band must be a pair of frequencies (low, high), got {band}.")
    return band


def checked_spectrum(spectrum: Real) -> Real:
    if np.ndim(spectrum := positive("spectrum", spectrum)) != 2 or spectrum.shape[1] != 2:
        raise InputError(f"spectrum must list pairs (frequency, density), got shape {np.shape(spectrum)}.")
    checked_frequencies("spectrum", spectrum[:, 0])
    return spectrum


def solve_harmonic(
    laminate: Laminate,
    plate: Plate,
    load: Load,
    band: Real,
    at: Real,
    modes: int,
    model: ModelLike,
    solver: Real,
) -> HarmonicResponse:
    """Do as `harmonic_response`, but leave a failure in the result's status."""
    setup, place, modes = _checked_problem(laminate, plate, load, at, modes, model, solver)
    return _with_enough_modes(laminate, setup, as_float64(load), checked_band(band), None, place, modes)


def solve_random(
    laminate: Laminate, plate: Plate, spectrum: Real, at: Real, modes: int, model: ModelLike, solver: Real
) -> RandomResponse:
    """Do as `random_response`, but leave a failure in the result's status."""
    setup, place, modes = _checked_problem(laminate, plate, UniformLoad(1.0), at, modes, model, solver)
    spectrum = checked_spectrum(spectrum)
    return _with_enough_modes(laminate, setup, None, spectrum[np.array([0, -1]), 0], spectrum, place, modes)


def _checked_problem(
    laminate: Laminate, plate: Plate, load: Load, at: Real, modes: int, model: ModelLike, solver: Real
) -> tuple[Setup, Real, int]:
    """Check the arguments, and return the setup, the point `at` as fractions of the sides, and `modes`."""
    setup = make_setup(laminate, plate, model, solver)
    require(setup.solver._name, Feature.BAND)
    require_density(laminate, "vibration")
    require_load(load, plate)
    if not is_damped(laminate):
        raise InputError("A resonance has no bound without damping: give a material a loss_factor.")
    modes = whole_number("modes", modes, 1, MAX_BAND_MODES)
    if at is not None:
        if np.shape(at := finite("at", at)) != (2,):
            raise InputError(f"at must be one point (x, y), got {at}.")
        at = at / jnp.stack([plate.a, plate.b])
        is_inside = jnp.all((at >= 0) & (at <= 1 + 1e-12))
        if not (is_traced(is_inside) or is_inside):
            raise InputError("at lies outside the plate.")
        at = at * nan_unless(is_inside)
    return with_added_mass(setup), at, modes


def _with_enough_modes(
    laminate: Laminate, setup: Setup, load: Load | None, band: Real, spectrum: Real, place: Real, modes: int
) -> Any:
    """Solve with as many modes as the band needs. A number below the default is obeyed."""
    if modes < BAND_MODES or is_staging() or is_traced(laminate, setup, load, band):
        return _solved(laminate, setup, load, band, spectrum, place, modes)
    modes = max(modes, modes_for_a_band(laminate, setup.plate, band[1]))
    while True:
        result = _solved(laminate, setup, load, band, spectrum, place, modes)
        if result._status != Status.TOO_FEW_MODES or modes == MAX_BAND_MODES:
            return result
        modes = min(modes * 3 // 2, MAX_BAND_MODES)


def modes_for_a_band(laminate: Laminate, plate: Plate, highest_frequency: Real) -> int:
    """Return about how many modes reach beyond a band, in steps that let similar plates share their code."""
    count = modes_below(laminate, plate, HEADROOM * float(highest_frequency)) + 1
    return min(-(-count // _MODE_STEP) * _MODE_STEP, MAX_BAND_MODES)


def _solved(
    laminate: Laminate, setup: Setup, load: Load | None, band: Real, spectrum: Real, place: Real, modes: int
) -> Any:
    """Return the harmonic response, or the random one if there is a `spectrum`.

    A survey over a grid finds where the response is largest. A second projection watches only there, or at
    `place`, and has the derivatives.
    """
    excited = forced.excited(setup, losses := losses_of(laminate), load)
    if (kept := min(modes, forced.most_modes(excited))) < 1:
        raise InputError(f"{setup.solver!r} has too few terms for the response over a band.")
    survey, vectors = forced.survey(excited, band, kept)
    breaks, places = _breaks_and_places(survey, spectrum)
    places = places if place is None else jnp.broadcast_to(place, places.shape)
    reduced = forced.watch(excited, band, vectors, places)
    fields = (
        _harmonic_fields(reduced, breaks, survey.resonances)
        if spectrum is None
        else _random_fields(reduced, breaks, spectrum)
    )
    status, fields = _status_and_fields(
        setup, load, losses, survey, first_order_only(fields, "a response over a band")
    )
    arguments = {"load": load, "band": band, "spectrum": spectrum, "place": place}
    x, y = places[0] * jnp.stack(setup.plate._sides)
    return (HarmonicResponse if spectrum is None else RandomResponse)(
        laminate, setup, status, survey.section.diagnostics, None,
        x=x, y=y, _arguments=arguments, _modes=modes, **fields,
    )  # fmt: skip


def _density(spectrum: Array, frequencies: Array) -> Array:
    """Return the spectral density at `frequencies`, interpolated on logarithmic axes."""
    return jnp.exp(jnp.interp(jnp.log(frequencies), *jnp.log(spectrum).T))


def _moving_with(band: Array, frequencies: Array) -> Array:
    """Return `frequencies`, of which those at an end of the band have the derivatives of that end."""
    ends = lax.stop_gradient(band)
    return frequencies + (frequencies[..., None] == ends) @ (band - ends)


def _mean_squares(reduced: Reduced, spectrum: Array, frequencies: Array) -> Array:
    """Return the spectral densities of deflection and of acceleration, shape (2, frequencies, points)."""
    deflections = reduced.deflections(frequencies)
    both = jnp.stack([deflections, 1 - (2 * np.pi * frequencies[:, None]) ** 2 * deflections])
    return (both.real**2 + both.imag**2) * _density(spectrum, frequencies)[:, None]


@stage
def _breaks_and_places(survey: Survey, spectrum: Array | None) -> tuple[Array, Array]:
    """Return frequencies between which the response is smooth, and the places at which it is largest.

    Places are fractions of the sides: one for the deflection, and with a `spectrum` one for the acceleration.
    """
    low, high = survey.reduced.band
    omega_squared = survey.resonances[:, None]
    near_resonances = hertz_of(omega_squared) * jnp.exp(
        omega_squared.imag / omega_squared.real / 2 * _RESONANCE_GRID
    )
    parts = [low * (high / low) ** _BAND_GRID, near_resonances.ravel()]
    if spectrum is not None:
        parts.append(spectrum[:, 0])
    breaks = jnp.sort(jnp.clip(jnp.concatenate(parts), low, high))
    if spectrum is None:
        magnitudes = jnp.abs(survey.reduced.deflections(breaks)).max(0, keepdims=True)
    else:
        magnitudes = jnp.trapezoid(_mean_squares(survey.reduced, spectrum, breaks), breaks, axis=1)
    return lax.stop_gradient((breaks, survey.places[jnp.argmax(magnitudes, axis=1)]))


@stage
def _harmonic_fields(reduced: Reduced, breaks: Array, resonances: Array) -> dict[str, Array]:
    """Return the fields of a `HarmonicResponse`, with the peak refined from the highest of `breaks`."""
    fixed, deflection = lax.stop_gradient(reduced), reduced.deflections(breaks)[:, 0]
    start = breaks[jnp.argmax(jnp.abs(deflection))]
    nearest = resonances[jnp.argmin(jnp.abs(hertz_of(resonances) - start))]
    half_width = jnp.minimum(nearest.imag / nearest.real / 2, 0.1)

    def climb(hertz: Array, step: Array) -> tuple[Array, None]:
        """Move to the vertex of a parabola through 1 / amplitude^2, which is one near a resonance."""
        near = hertz * (1 + step * half_width * np.array([-1.0, 0.0, 1.0]))
        below, here, above = jnp.abs(fixed.deflections(near)[:, 0]) ** -2
        curvature = below - 2 * here + above
        move = jnp.clip((below - above) / 2 / jnp.where(curvature > 0, curvature, jnp.inf), -2.0, 2.0)
        return jnp.clip(hertz * (1 + step * half_width * jnp.nan_to_num(move)), *fixed.band), None

    hertz = _moving_with(reduced.band, loops.scan(climb, start, _PEAK_STEPS)[0])
    peak = jnp.abs(reduced.deflections(hertz[None])[0, 0])
    return {"frequencies": breaks, "deflection": deflection, "peak": peak, "peak_frequency": hertz}


@stage
def _random_fields(reduced: Reduced, breaks: Array, spectrum: Array) -> dict[str, Array]:
    """Return the fields of a `RandomResponse`, by quadrature between `breaks`."""
    # The breaks stay as a resonance moves, so derivatives need two more Gauss points than values do.
    frequencies, weights = composite_rule(_moving_with(reduced.band, breaks), 4)
    densities = _mean_squares(reduced, spectrum, frequencies)
    # Deflection is watched at the first point, and acceleration at the second.
    of_deflection, of_acceleration = jnp.diagonal(densities, axis1=0, axis2=2).T
    return {
        "frequencies": frequencies,
        "rms_deflection": jnp.sqrt(weights @ of_deflection),
        "rms_acceleration": jnp.sqrt(weights @ of_acceleration),
        "acceleration_density": of_acceleration,
        "input_density": _density(spectrum, frequencies),
    }


@stage
def _status_and_fields(
    setup: Setup, load: Load | None, losses: Any, survey: Survey, fields: dict[str, Array]
) -> tuple[Array, dict[str, Array]]:
    sound = is_sound(setup.stack, setup.plate._sides, load) & losses.is_physical
    lacks_modes = hertz_of(survey.resonances[-1]) < HEADROOM * survey.reduced.band[1]
    is_finite = jnp.isfinite(sum(value.sum() for value in fields.values()))
    causes = (lacks_modes, Status.TOO_FEW_MODES), (~is_finite, Status.NOT_FINITE)
    status = judge(setup.model, sound, survey.section.diagnostics, *causes)
    return status, {name: value * nan_unless(status == Status.OK) for name, value in fields.items()}
