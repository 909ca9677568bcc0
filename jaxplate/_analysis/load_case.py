"""A load case: every load that acts on a plate at one time, with its environment."""

from dataclasses import dataclass, replace
from typing import TypeVar

import jax

from jaxplate._analysis.calculator.resultants import Resultants
from jaxplate._analysis.eigenproblem import may_compress
from jaxplate._core.checks import is_traced
from jaxplate._core.environment import Environment
from jaxplate._core.inertia import Acceleration, acceleration_of, as_pressures
from jaxplate._core.loads import EdgeLoad, Load
from jaxplate._core.names import BAND_MODES, RANDOM_SIGMA
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._core.pytree import pytree, static

Numbers = TypeVar("Numbers")


def times(numbers: Numbers, factor: Real) -> Numbers:
    """Multiply each number of a pytree by `factor`. None stays None."""
    return jax.tree.map(lambda number: number * factor, numbers)


def may_be_nonzero(*numbers: object) -> bool:
    return is_traced(numbers) or any(jax.tree.leaves(numbers))


@pytree
@dataclass(frozen=True, eq=False)
class Excitation:
    """Makes the pressure of a load case vibrate: as a sine over `band`, or at random by `spectrum`.

    A random stress is judged at `sigma` standard deviations. The response is found from `modes` modes.
    """

    band: Real = None
    spectrum: Real = None
    sigma: Real = RANDOM_SIGMA
    modes: int = static(default=BAND_MODES)

    @property
    def highest_frequency(self) -> Real:
        return self.spectrum[-1][0] if self.band is None else self.band[1]


@pytree
@dataclass(frozen=True, eq=False)
class LoadCase:
    """A factor of safety multiplies the mechanical loads, or the environment if there are none.

    `resultants` act on the laminate at every point. Their stresses are those of classical theory, and add to
    the plate's own.
    """

    pressure: Load | None = None
    edge_load: EdgeLoad | None = None
    resultants: Resultants | None = None
    environment: Environment | None = None
    face: str = static(default="both")  # on which the pressure acts
    large_deflection: bool = static(default=False)
    excitation: Excitation | None = None
    is_linear: bool = static(default=False)  # the edge load and heat of a plate that varies, to first order

    @classmethod
    def vibrating(cls, load: Load | None, excitation: Excitation) -> "LoadCase":
        """Make the load case of a sine, or with no `load` that of supports that accelerate along z."""
        return cls(Acceleration(-1.0) if load is None else load, excitation=excitation)

    @classmethod
    def of(
        cls,
        pressure: Load | None = None,
        forces: EdgeLoad | Resultants | None = None,
        environment: Environment | None = None,
        face: str = "both",
        large_deflection: bool = False,
    ) -> "LoadCase":
        """Make a load case in which the in-plane part of `forces` acts on the edges."""
        if not isinstance(forces, Resultants):
            return cls(pressure, forces, None, environment, face, bool(large_deflection))
        edge_load = EdgeLoad(forces.Nx, forces.Ny, forces.Nxy, Nx_end=forces.Nx_end, Ny_end=forces.Ny_end)
        others = replace(forces, Nx=0, Ny=0, Nxy=0, Nx_end=None, Ny_end=None)
        on_edges = edge_load if may_be_nonzero(edge_load) else None
        return cls(pressure, on_edges, others, environment, face, bool(large_deflection))

    @property
    def is_mechanical(self) -> bool:
        return not (self.pressure is None and self.edge_load is None and self.resultants is None)

    @property
    def has_fixed_environment(self) -> bool:
        """Whether there is an environment that stays as it is while other loads grow."""
        return self.environment is not None and self.is_mechanical

    @property
    def may_compress(self) -> bool:
        return may_compress(self.edge_load)

    @property
    def may_move_a_plate(self) -> bool:
        """Whether there is anything but `resultants`, which act on the stresses alone."""
        return not (self.pressure is None and self.edge_load is None and self.environment is None)

    @property
    def bends_every_plate(self) -> bool:
        """Whether even a symmetric laminate has to be solved for its deflection."""
        environment = self.environment
        varies = environment is not None and (environment.gradient is not None or environment.sine)
        return self.pressure is not None or varies or (self.large_deflection and self.may_move_a_plate)

    def pressure_on(self, plate: Plate | None) -> Load | None:
        """Return a load of the shape that this one has on `plate`, whose masses may bring patches."""
        if self.pressure is None or plate is None:
            return self.pressure
        return as_pressures(
            self.pressure + Acceleration(0.0) if self.excitation else self.pressure, None, plate
        )

    def has_local_load(self, plate: Plate | None) -> bool:
        pressure = self.pressure_on(plate)
        return pressure is not None and bool(pressure._local_parts())

    @property
    def moves_masses(self) -> bool:
        return self.excitation is not None or acceleration_of(self.pressure) is not None

    @property
    def has_varying_load(self) -> bool:
        return self.edge_load is not None and self.edge_load._varies

    @property
    def has_shear_force(self) -> bool:
        return self.resultants is not None and may_be_nonzero(self.resultants.Qx, self.resultants.Qy)

    @property
    def has_edge_shear(self) -> bool:
        """Whether the edge load is known to have an Nxy."""
        return self.edge_load is not None and not is_traced(self.edge_load.Nxy) and self.edge_load.Nxy != 0

    @property
    def environment_alone(self) -> "LoadCase":
        return LoadCase(environment=self.environment, large_deflection=self.large_deflection)

    @property
    def uniform_part(self) -> "LoadCase":
        """The loads that stress a flat plate, which are all but the pressure."""
        return LoadCase(None, self.edge_load, self.resultants, self.environment)

    def with_shares(self, of_loads: Real, of_environment: Real = None) -> "LoadCase":
        """Multiply the mechanical loads and the environment, each unless its share is None."""
        case = self
        if of_loads is not None:
            case = replace(
                case,
                pressure=case.pressure and case.pressure * of_loads,
                edge_load=times(case.edge_load, of_loads),
                resultants=times(case.resultants, of_loads),
            )
        if of_environment is not None:
            case = replace(case, environment=times(case.environment, of_environment))
        return case

    def scaled(self, factor: Real) -> "LoadCase":
        return self.with_shares(factor) if self.is_mechanical else self.with_shares(None, factor)

    def with_added_forces(self, forces: EdgeLoad) -> "LoadCase":
        """Add in-plane forces whose stresses count, and whose effect on the bending does not."""
        added = Resultants(forces.Nx, forces.Ny, forces.Nxy)
        if self.resultants is not None:
            added = jax.tree.map(lambda first, second: first + second, self.resultants, added)
        return replace(self, resultants=added)

    def without_edge_shear(self) -> "LoadCase":
        """Move Nxy to the resultants, for a solver that cannot take it as a prestress."""
        if self.edge_load is None or not self.has_edge_shear:
            return self
        case = self.with_added_forces(EdgeLoad(Nxy=self.edge_load.Nxy))
        return replace(case, edge_load=replace(self.edge_load, Nxy=0.0))
