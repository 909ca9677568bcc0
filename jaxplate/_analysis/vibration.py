"""Free vibration."""

from collections.abc import Sequence

import numpy as np

from jaxplate._analysis.arguments import in_plane_load, make_setup, require_edge_load, with_added_mass
from jaxplate._analysis.eigenproblem import Wanted, lowest_wanted
from jaxplate._analysis.modes import Vibration, result_fields
from jaxplate._analysis.restraint import restrained
from jaxplate._analysis.result import announce
from jaxplate._core.capabilities import Feature, require
from jaxplate._core.environment import Environment
from jaxplate._core.laminate import Laminate, require_density
from jaxplate._core.loads import EdgeLoad, Load
from jaxplate._core.names import MAX_MODES, MAX_NAVIER_TERMS
from jaxplate._core.plain import whole_number
from jaxplate._core.plate import Plate
from jaxplate._errors import InputError
from jaxplate._section.damping import is_damped, losses_of
from jaxplate._section.models import ModelLike
from jaxplate._solvers.harmonics import Harmonics
from jaxplate._solvers.options import Navier, Ritz
from jaxplate._solvers.setup import Setup

# With this share of their inertia, in-plane modes are a thousand times higher, and the others as they were.
_REDUCED_IN_PLANE_INERTIA = 1e-6
_SMOOTH_MODES = 3  # so many of the lowest modes of a plate that is held all round need few terms
_SMOOTH_TERMS = 10  # with so many, those modes are within 1e-3


def vibrate(
    laminate: Laminate,
    plate: Plate,
    modes: int = 1,
    *,
    model: ModelLike = "ite-wf",
    solver: Navier | Ritz | None = None,
    prestress: EdgeLoad | None = None,
    harmonics: Sequence[tuple[int, int]] | None = None,
    environment: Environment | None = None,
    pressure: Load | None = None,
) -> Vibration:
    """Return the lowest `modes` natural frequencies, under an optional in-plane `prestress`.

    With the Navier solver, `harmonics=[(m, n), ...]` gives the frequency of each of those instead.
    An `environment` adds to the prestress of a plate whose edges are held in their plane. So does a
    steady `pressure`, if the plate is curved or stiffened.
    """
    setup = make_setup(laminate, plate, model, solver)
    result = solve_vibration(
        laminate,
        setup,
        modes,
        solver is None,
        prestress,
        harmonics,
        environment=environment,
        pressure=pressure,
    )
    announce(result._status)
    return result


def solve_vibration(
    laminate: Laminate,
    setup: Setup,
    modes: int,
    chooses_terms: bool,
    prestress: EdgeLoad | None = None,
    harmonics: Sequence[tuple[int, int]] | None = None,
    only_bending: bool = False,
    environment: Environment | None = None,
    pressure: Load | None = None,
) -> Vibration:
    """Do as `vibrate`, but leave a failure in the result's status.

    `chooses_terms` is for a default solver. With Ritz, `only_bending` leaves out the in-plane modes,
    unless the plate is a shell, whose bending modes move in the plane too.
    """
    setup, plate = restrained(setup, laminate, environment), setup.plate
    if chooses_terms and prestress is None and setup.restraint is None and _is_smooth(setup, modes):
        # Between two clamped edges, their boundary layers are two of the terms.
        along_x, along_y = (_SMOOTH_TERMS - (2 if plate.edges[axis::2] == "CC" else 0) for axis in range(2))
        setup = setup._replace(solver=Ritz((along_x, along_y)))
    for stack in plate._laminates(laminate):
        require_density(stack, "vibration")
    has_losses = any(map(is_damped, plate._laminates(laminate)))
    if plate.point_masses:
        require(setup.solver._name, Feature.POINT_MASSES)
    setup = with_added_mass(setup)._replace(losses=losses_of(laminate) if has_losses else None)
    if prestress is not None:
        require_edge_load("prestress", prestress, setup)
    prestress = setup.with_restraint(in_plane_load(laminate, setup, prestress, pressure))
    if harmonics is None:
        request = lowest_wanted(setup, modes, buckling=False, stressed=prestress is not None)
    else:
        require(setup.solver._name, Feature.HARMONICS)
        request = Wanted(False, None, _checked_harmonics(harmonics))
    only_bending = only_bending and not plate._is_shell
    request = request._replace(in_plane_share=_REDUCED_IN_PLANE_INERTIA if only_bending else 1.0)
    return Vibration(**result_fields(laminate, setup, prestress, request))


def _is_smooth(setup: Setup, modes: int) -> bool:
    """Whether the modes need few terms. No value decides, as a transformation must not change the answer."""
    plate = setup.plate
    is_held = "F" not in plate.edges and not (plate.point_masses or plate._details or plate._is_curved)
    return is_held and setup.solver == Ritz() and whole_number("modes", modes, 1, MAX_MODES) <= _SMOOTH_MODES


def _checked_harmonics(harmonics: Sequence[tuple[int, int]]) -> Harmonics:
    table = np.atleast_2d(np.asarray(harmonics, object))
    if table.ndim != 2 or table.shape[1] != 2:
        raise InputError(f"harmonics must list pairs (m, n), got {harmonics!r}.")
    return tuple(
        (whole_number("m", m, 1, MAX_NAVIER_TERMS), whole_number("n", n, 1, MAX_NAVIER_TERMS))
        for m, n in table
    )
