"""Reference answers from linear 3D elasticity, in NumPy and SciPy, sharing no code with jaxplate.

Displacements are piecewise polynomials in z (see `degrees_for`) times graded B-splines in x and y. S holds w
and the displacement along the edge through the whole thickness, C holds everything, and F nothing.

The edge load is carried by a flat membrane state, each layer taking its share, whose geometric stiffness acts
on u, v and w. For an unsymmetric stack, edge tractions then remove that state's moment about the mid-plane,
so the plate bends as far as its edges allow.

frequency   The lowest mode with most of its kinetic energy in w, without prestress, in Hz.
deflection  The largest |w| of the mid-plane under all loads at once, to second order.
buckling    The lesser of the plate's eigenvalue and that of a single wave, in any direction, whose half-wave
            is at most a tenth of the shorter side.
strength    The factor on all loads at first failure, to second order. If the plate bends it is at most the
            buckling factor. If it stays flat it is that of the membrane state, without wrinkling.

The modes of failure:

tsai_wu, fibre  On both surfaces of each ply, from the linear fit of its in-plane stresses in z.
core_shear      On the mean through each core.
core_crushing   On sigma_zz at the bottom, middle and top of each core.
dimpling        On the force in each face beside honeycomb, with D - B A^-1 B of that face.
wrinkling       On the forces in all faces at a point, as if they held everywhere, for the same short waves.
buckling        Nothing else fails first.

3D stresses are singular at clamps, free edges and corners. So they are not read nearer to a clamp than half
the thickest face (h / 20 for a solid plate), nearer to a free edge than h, or within 4 % of the shorter
side of two edges at once. Only a core's mean shear is read up to a free edge. Unlike plies pull on each other
at a simple support as at a free edge, so ply stresses are not read nearer to one than a face is thick
(h / 2 for a solid plate). `strength_off_clamp` stays h from clamps, to show how much that choice matters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from benchmarks.audit.panels import Panel
from benchmarks.audit.reference_failure import Criteria, SamplePoints
from benchmarks.audit.reference_mesh import mesh
from benchmarks.audit.reference_section import Degrees, Section
from benchmarks.audit.reference_stack import Stack, on_surfaces
from benchmarks.audit.reference_system import System
from benchmarks.audit.reference_waves import ShortWaves

LONGEST_SHORT_WAVE = 0.1  # half-wave, over the shorter side
NEAR_BUCKLING = 0.999  # a plate that lasts to this share of its buckling load fails by buckling
Exposures = dict[str, np.ndarray]


@dataclass(frozen=True)
class Resolution:
    refinement: float = 1.0  # of the mesh
    enriched: bool = False  # more functions of z
    samples: int = 4  # stress points along an element
    tolerance: float = 2e-4  # of Lanczos runs


def standard_resolution(panel: Panel) -> Resolution:
    """Stresses need a finer mesh than eigenvalues do. A patch brings a fine mesh of its own."""
    load = panel.load
    if load.pressure and not any(load.in_plane):
        return Resolution(refinement=1.8)
    if panel.is_symmetric and (load.pressure or load.patch):
        return Resolution(refinement=1.2 if load.patch else 1.5)
    return Resolution()


@dataclass(frozen=True)
class Reference:
    """In SI units. A value is None where it does not apply, such as buckling without an edge load."""

    frequency: float
    deflection: float | None  # None beyond buckling
    buckling: float | None
    plate_buckling: float | None
    short_wave_buckling: float | None
    half_wave: float | None  # of the short wave
    bends: bool
    strength: float
    mode: str
    place: tuple[float, float] | None  # x and y of first failure
    strength_off_clamp: float
    by_mode: dict[
        str, float
    ]  # the factor at which each mode would fail, scaling the stresses of first failure


def solve(panel: Panel, resolution: Resolution | None = None) -> Reference:
    """Panels with heat, moments or springs need `reference_combined.solve_combined`."""
    resolution = resolution or standard_resolution(panel)
    stack, load = Stack(panel.layers), panel.load
    axes = mesh(panel, stack, resolution.refinement)
    is_pressed, is_edge_loaded = bool(load.pressure or load.patch), any(load.in_plane)
    # A free edge wrinkles sooner than the unbounded sandwich, and may do so in the stretching half.
    edge_may_wrinkle = is_edge_loaded and panel.is_sandwich and "F" in panel.edges
    parities = ([-1, 1] if is_pressed or edge_may_wrinkle else [-1]) if panel.is_symmetric else [0]
    degrees = degrees_for(panel, resolution.enriched)
    systems = [System(panel, Section(stack, degrees, p), axes, resolution.tolerance) for p in parities]
    waves = ShortWaves(stack, LONGEST_SHORT_WAVE * min(panel.a, panel.b)) if panel.is_sandwich else None

    membrane = on_surfaces(stack.flat_stress(load.in_plane))
    plate_buckling = short_wave_buckling = half_wave = np.inf
    if is_edge_loaded:
        plate_buckling = min(system.buckling() for system in systems[: 1 + edge_may_wrinkle])
        if waves:
            short_wave_buckling, half_wave = waves.buckling(membrane)
    buckling = min(plate_buckling, short_wave_buckling)

    forces = [system.pressure_force() for system in systems]
    curls = is_edge_loaded and not panel.is_symmetric and _curls(systems[0])
    if curls:
        forces[0] += systems[0].curling_force()
    bends = is_pressed or curls
    criteria = Criteria(stack, [system.section for system in systems], waves if bends else None)

    if bends:
        responses = [s.response(f, 0.97 * buckling) for s, f in zip(systems, forces, strict=True)]
        points = SamplePoints(panel, stack, axes, resolution.samples)
        samplers = [system.sampler(points.x, points.y) for system in systems]

        def exposures(factor: float, among: np.ndarray | slice = slice(None)) -> Exposures:
            jets = [sample(response(factor)) for sample, response in zip(samplers, responses, strict=True)]
            found = criteria.exposures(np.dstack(jets)[points.kept][among].T / factor, membrane)
            return {mode: own * points.counts(mode)[among] for mode, own in found.items()}

        limit = NEAR_BUCKLING * buckling
        strength, at_failure = _first_failure(exposures, limit)
        mode = max(at_failure, key=lambda name: at_failure[name].max())
        place = tuple(points.places[at_failure[mode].argmax()].tolist())
        off_clamp = strength
        if not points.off_clamp[at_failure[mode].argmax()]:
            off_clamp, _ = _first_failure(lambda factor: exposures(factor, points.off_clamp), limit)
        if strength >= limit:
            strength, mode, place = buckling, "buckling", None
        off_clamp = buckling if off_clamp >= limit else off_clamp
        deflection = largest_w(systems, [response(1) for response in responses], 0) if buckling > 1 else None
    else:
        at_failure = criteria.exposures(np.zeros((criteria.plane.shape[-1], 1)), membrane)
        mode = max(at_failure, key=lambda name: at_failure[name].max())
        strength = off_clamp = 1 / at_failure[mode].max()
        place, deflection = None, 0.0

    return Reference(
        frequency=systems[0].frequency(),
        deflection=deflection,
        buckling=_finite(buckling),
        plate_buckling=_finite(plate_buckling),
        short_wave_buckling=_finite(short_wave_buckling),
        half_wave=_finite(half_wave),
        bends=bool(bends),
        strength=float(strength),
        mode=mode,
        place=place,
        strength_off_clamp=float(off_clamp),
        by_mode={name: float(1 / e.max()) for name, e in at_failure.items() if e.max() > 0},
    )


def degrees_for(panel: Panel, enriched: bool) -> Degrees:
    if not panel.is_sandwich:
        return Degrees(face=(4, 5), ply=(2, 1)) if enriched else Degrees(face=(3, 4), ply=(1, 0))
    # Honeycomb has no stiffness in its plane, so its u is cubic and its w quadratic. Foam dents locally.
    has_foam = any(layer.is_core and "honeycomb" not in layer.material for layer in panel.layers)
    u, w = ((4, 5) if panel.load.patch else (3, 3)) if has_foam else (3, 2)
    return Degrees(face=(3, 2), core=(u + 2, w + 2)) if enriched else Degrees(face=(1, 1), core=(u, w))


def largest_w(systems: list[System], solutions: list[np.ndarray], z: float) -> float:
    plan = sum(d @ system.section.w_at(z) for system, d in zip(systems, solutions, strict=True))
    X, Y = (axis.splines(axis.points(10)) for axis in (systems[0].x, systems[0].y))
    return float(np.abs(X @ plan @ Y.T).max())


def _curls(system: System) -> bool:
    """Whether the edges leave any of the curling moment to the plate: four clamps, for one, leave none."""
    panel, edge_load = system.panel, system.panel.load.in_plane
    membrane_work = (
        panel.a * panel.b * (edge_load @ np.linalg.solve(system.section.stack.abd()[:3, :3], edge_load))
    )
    return system.compliance(system.curling_force()) > 1e-10 * membrane_work


def _first_failure(exposures: Callable[[float], Exposures], limit: float) -> tuple[float, Exposures]:
    """The factor, at most `limit`, at which the exposures per unit factor reach its inverse."""
    at = cache(exposures)

    def capacity(factor: float) -> float:
        return 1 / max(exposure.max() for exposure in at(factor).values())

    if np.isinf(limit):
        return capacity(1), at(1)
    # Climb first, so that a root close to buckling cannot hide an earlier one.
    for low, high in pairwise(limit * np.array([1e-4, 0.5, 0.8, 0.95, 1])):
        if capacity(high) < high:
            factor = brentq(lambda f: capacity(f) - f, low, high, rtol=3e-4)
            return factor, at(factor)
    return limit, at(limit)


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
