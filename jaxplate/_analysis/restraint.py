"""The force with which edges that are held in their plane resist heat and moisture.

Such a plate is one that expands freely, and is then pushed back to its size. That push, the *restraint*, is a
prestress like any other. In a plate that varies, one part restrains another too, and the forces are solved
for.
"""

import numpy as np

from jaxplate._analysis.arguments import require_support
from jaxplate._analysis.expansion import checked_swelling
from jaxplate._core.capabilities import Feature, require
from jaxplate._core.checks import is_traced
from jaxplate._core.environment import Environment
from jaxplate._core.laminate import Laminate
from jaxplate._core.loads import EdgeLoad
from jaxplate._core.names import STIFFENER_SIDES
from jaxplate._core.plate import Plate
from jaxplate._core.pytree import as_float64
from jaxplate._section.plies import stack_of
from jaxplate._section.swelling import Swelling, held_strains, restraint_of
from jaxplate._solvers.options import Navier
from jaxplate._solvers.setup import Setup, SolvedLoad


def restraint(
    laminate: Laminate, plate: Plate, environment: Environment | None, is_navier: bool = False
) -> EdgeLoad | None:
    """Return the restraint, or None if there is no environment or the edges are free in their plane."""
    if environment is None:
        return None
    if plate._varies:
        swellings = [checked_swelling(stack, environment) for stack in plate._laminates(laminate)]
        for index, stiffener in enumerate(plate.stiffeners, start=1 + len(plate.zones)):
            # A stiffener has the temperature of the face that it stands on.
            mid_plane, gradient = swellings[index]
            swellings[index] = Swelling(
                mid_plane + gradient * STIFFENER_SIDES[stiffener.side] / 2, 0 * gradient
            )
        return as_float64(SolvedLoad(swellings=tuple(swellings), has_forces=False))
    swelling = checked_swelling(laminate, environment)
    if not plate._is_held:
        return None
    push = restraint_of(as_float64(stack_of(laminate)), swelling, held_strains(plate), np.bool_(is_navier))
    # A curved plate escapes most of a push along its arc.
    bulges = plate._is_curved and plate._held_axes[1]
    return as_float64(SolvedLoad(held=push, has_forces=False)) if bulges else push


def restrained(setup: Setup, laminate: Laminate, environment: Environment | None) -> Setup:
    """Return `setup` with the restraint of `environment`, if the solver can take it."""
    is_navier = isinstance(setup.solver, Navier)
    load = restraint(laminate, setup.plate, environment, is_navier)
    if load is None:
        return setup
    if setup.plate._is_held:
        require_support(setup.plate, "the forces of heat between held edges")
    if not is_traced(load) and load.Nxy != 0:
        require(setup.solver._name, Feature.THERMAL_SHEAR)
    return setup._replace(restraint=load)
