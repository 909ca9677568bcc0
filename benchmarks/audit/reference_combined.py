"""Reference answers where heat, moments, springs, unlike faces, loaded free edges and tension meet.

The model, the criteria and the places of reading are those of `reference.py`, with these additions.

Heat        It stays fixed while factors multiply the mechanical loads, or is multiplied if it is alone. It is
            carried by a flat state that has no net force (free edges) or no strain (held edges), and the
            supports follow that state. Edge tractions then remove its moment, as they do for an edge load.
M and Q     Their stresses by lamination theory are added at every point. They bend nothing.
Springs     An R edge is an S with a bed of springs on its face (`Section.spring`). It is read as a clamp.

buckling    The lesser of the plate's eigenvalue and the short waves'. Pressure has no part in either.
            The plate's takes uniform layer stresses: those of the flat state, or of the freely curled one if
            an edge lets go of the moment. The short waves take the linear solution's stresses at its worst
            point as if they held everywhere, and include free edges and corners (`reference_free_edges.py`).
            Without a net compression only short waves count, up to a strain of `LARGEST_STRAIN`.
strength    It is at most the short waves' factor. If the plate bends it is at most the plate's too.
deflection  It is None for a plate that stays flat.
by_mode     The stresses of first failure are scaled as a whole, those of heat included.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import brentq

from benchmarks.audit.panels import Panel
from benchmarks.audit.reference import (
    LONGEST_SHORT_WAVE,
    NEAR_BUCKLING,
    Exposures,
    Reference,
    Resolution,
    _finite,
    degrees_for,
    largest_w,
)
from benchmarks.audit.reference_failure import Criteria, SamplePoints
from benchmarks.audit.reference_free_edges import FreeEdges, wave_degrees
from benchmarks.audit.reference_mesh import mesh
from benchmarks.audit.reference_section import Section
from benchmarks.audit.reference_stack import Stack, on_surfaces
from benchmarks.audit.reference_system import System
from benchmarks.audit.reference_waves import STRAIGHT_FACES, ShortWaves

# Under tension, unlike Poisson ratios squeeze a face, which then wrinkles at strains that mean nothing.
LARGEST_STRAIN = 0.1
CORNERS = ("FFCC", "CFFC", "CCFF", "FCCF")


def combined_resolution(panel: Panel) -> Resolution:
    """An unsymmetric solid has the most fields, and so the coarsest mesh."""
    return Resolution(refinement=1.5 if panel.is_symmetric or panel.is_sandwich else 1.2, tolerance=5e-5)


def solve_combined(panel: Panel, resolution: Resolution | None = None) -> Reference:
    model = Model(panel, resolution or combined_resolution(panel))
    plate_buckling = model.systems[0].buckling() if model.is_compressed else np.inf
    short_wave_buckling, half_wave = model.short_waves()
    buckling = min(plate_buckling, short_wave_buckling)
    cap = buckling if model.bends else short_wave_buckling

    solutions = model.solutions(0.97 * buckling)
    exposures = cache(lambda factor: model.exposures(factor, solutions(factor)))

    def first_failure(among: np.ndarray | slice) -> float:
        def worst(factor: float) -> float:
            return max(own[among].max() for own in exposures(factor).values())

        return _first_root(worst, model.first_guess(), NEAR_BUCKLING * cap)

    strength = off_clamp = first_failure(slice(None))
    at_failure = exposures(strength)
    by_mode = {name: float(strength / own.max()) for name, own in at_failure.items() if own.max() > 0}
    mode, place = min(by_mode, key=by_mode.get), None
    if model.bends:
        point = at_failure[mode].argmax()
        place = tuple(model.points.places[point].tolist())
        if not model.points.off_clamp[point]:
            off_clamp = first_failure(model.points.off_clamp)
    if strength >= NEAR_BUCKLING * cap:
        strength, mode, place = cap, "wrinkling" if cap == short_wave_buckling else "buckling", None

    return Reference(
        frequency=model.frequency(),
        deflection=largest_w(model.systems, solutions(1), 0) if model.bends and buckling > 1 else None,
        buckling=_finite(buckling),
        plate_buckling=_finite(plate_buckling),
        short_wave_buckling=_finite(short_wave_buckling),
        half_wave=_finite(half_wave),
        bends=model.bends,
        strength=float(strength),
        mode=mode,
        place=place,
        strength_off_clamp=float(cap if off_clamp >= NEAR_BUCKLING * cap else off_clamp),
        by_mode=by_mode,
    )


class Model:
    """A panel's systems and loads. A leading index of 2 is for the fixed part and the multiplied one."""

    def __init__(self, panel: Panel, resolution: Resolution) -> None:
        load, stack = panel.load, Stack(panel.layers)
        self.panel, self.stack, self.resolution = panel, stack, resolution
        if panel.in_plane == "held" and not panel.is_symmetric and panel.edges != "CCCC":
            raise ValueError(
                "An unsymmetric stack is held only by clamps: other edges leave open at what height."
            )

        heat = stack.heat_stress(load.temperature, panel.in_plane == "held")
        flat = np.array([heat, stack.flat_stress(load.in_plane)] if load.is_mechanical else [0 * heat, heat])
        self.stress = np.array([on_surfaces(own) for own in flat])
        self.stress[1] += stack.moment_stress(load.moments)
        self.shear = stack.mean_shear(*load.shear_forces)
        Nx, Ny, Nxy = stack.thickness @ flat[1]
        rounding = 1e-9 * (stack.thickness @ np.abs(flat[1])).max()
        self.is_compressed = np.linalg.eigvalsh([[Nx, Nxy], [Nxy, Ny]])[0] < -rounding

        may_curl = not panel.is_symmetric and panel.edges != "CCCC"
        curling = may_curl * np.array([stack.curling_stress(own) for own in flat])
        self.curled = self.stress + curling
        # A moment loads the faces unequally, which couples the two halves of a symmetric sandwich.
        is_whole = not panel.is_symmetric or (panel.is_sandwich and any(load.moments) and self.is_compressed)
        parities = [0] if is_whole else [-1, 1] if load.pressure else [-1]
        self.axes = mesh(panel, stack, resolution.refinement)
        degrees = degrees_for(panel, resolution.enriched)
        sections = [Section(stack, degrees, parity) for parity in parities]
        fixed, stress = self.curled
        self.systems = [System(panel, s, self.axes, resolution.tolerance, stress, fixed) for s in sections]

        self.curling = [[system.traction_force(own) for system in self.systems] for own in curling]
        self.curls = any(
            self.systems[0].compliance(forces[0]) > 1e-10 * self._work(own)
            for forces, own in zip(self.curling, flat, strict=True)
        )
        self.bends = bool(load.pressure or self.curls)
        self.forces = [
            [force + system.pressure_force() for system, force in zip(self.systems, own, strict=True)]
            if is_multiplied
            else own
            for is_multiplied, own in enumerate(self.curling)
        ]
        longest = LONGEST_SHORT_WAVE * min(panel.a, panel.b)
        in_waves = wave_degrees(resolution) if resolution.refinement >= 1 else STRAIGHT_FACES
        self.waves = ShortWaves(stack, longest, in_waves) if panel.is_sandwich else None
        self.criteria = Criteria(stack, sections, self.waves if self.bends else None)
        self.points = SamplePoints(panel, stack, self.axes, resolution.samples)
        self.samplers = [system.sampler(self.points.x, self.points.y) for system in self.systems]

    def frequency(self) -> float:
        system = self.systems[0]
        if self.curled[0].any():
            axes = mesh(self.panel, self.stack, 0.7 * self.resolution.refinement)
            system = System(self.panel, system.section, axes, self.resolution.tolerance)
        return system.frequency()

    def solutions(self, up_to: float) -> Callable[[float], list[np.ndarray]]:
        """Each system's second-order solution as a function of the factor."""
        if not self.bends:
            return lambda factor: []
        parts = [
            [system.amplified(force, up_to) for force in forces]
            for system, *forces in zip(self.systems, *self.forces, strict=True)
        ]
        return lambda factor: [fixed(factor) + factor * multiplied(factor) for fixed, multiplied in parts]

    def exposures(self, factor: float, solutions: list[np.ndarray]) -> Exposures:
        stress = self.stress[0] + factor * self.stress[1]
        return self._exposures(solutions, stress, factor * self.shear)

    def first_guess(self) -> float:
        """The strength ratio to first order, without the fixed heat."""
        linear = [s.linear(force) for s, force in zip(self.systems, self.forces[1], strict=True)]
        return 1 / max(own.max() for own in self._exposures(linear, self.stress[1], self.shear).values())

    def short_waves(self) -> tuple[float, float]:
        """The least factor of wrinkling or crimping, and the half-wave of the endless plate's mode."""
        if not (self.waves and self.stress[1].any()):
            return np.inf, np.inf
        panel, stack, system = self.panel, self.stack, self.systems[0]
        linear = [system.linear(forces[0]) for forces in self.curling] if self.curls else []

        def stress_at(x: float, y: float) -> np.ndarray:
            if not self.curls:
                return self.stress
            jets = [system.sampler([x], [y])(solution)[0, 0] for solution in linear]
            return self.stress + np.array([self.criteria.plane @ jet for jet in jets])

        strain = np.abs(np.linalg.solve(stack.Q[:, None], self.stress[1][..., None])).max()
        largest = (1 if self.is_compressed else LARGEST_STRAIN) / strain
        fixed, stress = stress_at(*self._wrinkling_place(linear, largest)) if self.curls else self.stress
        factor, half_wave = self.waves.buckling(stress, fixed)

        if "F" in panel.edges:
            free = FreeEdges(stack, self.resolution)
            middles = (0, panel.b / 2), (panel.a / 2, 0), (panel.a, panel.b / 2), (panel.a / 2, panel.b)
            # Opposite edges are alike but for a half turn.
            for axis, edge in {edge % 2: edge for edge in range(4) if panel.edges[edge] == "F"}.items():
                fixed, stress = stress_at(*middles[edge])
                factor = min(factor, free.edge(axis, stress, fixed))
            for edges in CORNERS:
                if all(own == "F" for own, letter in zip(panel.edges, edges, strict=True) if letter == "F"):
                    fixed, stress = self.curled
                    factor = min(factor, free.corner(edges, stress, fixed))
        return (factor, half_wave) if factor < largest else (np.inf, np.inf)

    def _wrinkling_place(self, linear: list[np.ndarray], largest: float) -> np.ndarray:
        """Where the faces first wrinkle in the linear solution, at least h from a clamp or a free edge."""
        among = self.points.off_clamp & self.points.off_free
        fixed, multiplied = (
            np.moveaxis(self.criteria.face_forces(self._jets([solution])[:, among], stress), -1, 0)
            for solution, stress in zip(linear, self.stress, strict=True)
        )
        guess = 1 / max(self.waves.exposure(multiplied).max(), 1 / largest)
        factor = _first_root(lambda f: self.waves.exposure(fixed + f * multiplied).max(), guess, largest)
        return self.points.places[among][self.waves.exposure(fixed + factor * multiplied).argmax()]

    def _exposures(self, solutions: list[np.ndarray], stress: np.ndarray, shear: np.ndarray) -> Exposures:
        if not self.bends:
            return self.criteria.exposures(np.zeros((self.criteria.plane.shape[-1], 1)), stress, shear)
        found = self.criteria.exposures(self._jets(solutions), stress, shear)
        return {mode: own * self.points.counts(mode) for mode, own in found.items()}

    def _jets(self, solutions: list[np.ndarray]) -> np.ndarray:
        jets = [sample(solution) for sample, solution in zip(self.samplers, solutions, strict=True)]
        return np.dstack(jets)[self.points.kept].T

    def _work(self, flat: np.ndarray) -> float:
        strain = np.linalg.solve(self.stack.Q, flat[..., None])[..., 0]
        return self.panel.a * self.panel.b * np.sum(self.stack.thickness @ (flat * strain))


def _first_root(exposure: Callable[[float], float], guess: float, limit: float) -> float:
    """The least factor, at most `limit`, at which the exposure reaches 1."""
    if exposure(0.0) >= 1:
        raise ValueError("The heat alone fails the plate.")
    low, high = 0.0, min(guess, limit) / 2
    # Climb in shrinking steps, so that a root close to buckling cannot hide an earlier one.
    while exposure(high) < 1:
        if high == limit:
            return limit
        low, high = high, limit if high > 0.93 * limit else min(1.6 * high, (high + 1.5 * limit) / 2.5)
    return brentq(lambda factor: exposure(factor) - 1, low, high, rtol=1e-4)
