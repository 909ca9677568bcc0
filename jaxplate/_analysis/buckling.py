"""Buckling of the plate as a whole."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.arguments import in_plane_load, make_setup, require_edge_load
from jaxplate._analysis.eigenproblem import lowest_wanted
from jaxplate._analysis.modes import Buckling, result_fields
from jaxplate._analysis.restraint import restrained
from jaxplate._analysis.result import announce
from jaxplate._core.checks import is_traced
from jaxplate._core.environment import Environment
from jaxplate._core.laminate import Laminate
from jaxplate._core.loads import EdgeLoad, Load
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._core.pytree import as_float64
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Status
from jaxplate._errors import InputError
from jaxplate._section.models import Exact, IteWF, ModelLike
from jaxplate._solvers.options import Navier, Ritz
from jaxplate._solvers.setup import Setup


def buckle(
    laminate: Laminate,
    plate: Plate,
    load: EdgeLoad | Environment | Load,
    modes: int = 1,
    *,
    model: ModelLike = "ite-wf",
    solver: Navier | Ritz | None = None,
    environment: Environment | None = None,
    pressure: Load | None = None,
) -> Buckling:
    """The lowest `modes` linear buckling factors of `load`, taken as uniform unless the plate varies.

    Between edges that are held in their plane, an `Environment` pushes too. As the `load` it is multiplied,
    and as the `environment` it stays as it is.

    A curved or a stiffened plate also buckles under a transverse `load`, or under a `pressure` that grows
    with an edge load. The factors of a curved one include its `buckling_knockdown`.
    """
    setup = make_setup(laminate, plate, model, solver)
    edge_load: EdgeLoad | Environment | None
    if isinstance(load, Load) and plate._is_shell and pressure is None:
        edge_load, pressure = None, load
    else:
        edge_load = load  # type: ignore[assignment]
    if not isinstance(edge_load, Environment):
        if pressure is not load:
            require_edge_load("load", edge_load, setup)
        setup = restrained(setup, laminate, environment)
        edge_load = in_plane_load(laminate, setup, edge_load, pressure)
    elif environment is not None or pressure is not None:
        raise InputError("load is an Environment already: leave environment and pressure out.")
    elif (pushed := restrained(setup, laminate, edge_load).restraint) is None or not plate._resists_swelling:
        raise InputError(
            'A plate that is free to expand does not buckle under heat: see Plate(in_plane="held").'
        )
    else:
        setup, edge_load = with_scaled_restraint(setup), pushed
    assert edge_load is not None
    result = buckling_modes(laminate, setup, edge_load, modes, may_lack_modes=False)
    if not is_traced(result._edge_load) and result._edge_load and not result._edge_load._compresses:
        raise InputError(
            f"{load} cannot buckle a plate: it compresses in no direction. Compression is negative."
        )
    announce(result._status)
    return result


def with_scaled_restraint(setup: Setup) -> Setup:
    """Return a setup whose edges are still held, for a solution in which their push is the load."""
    return setup._replace(
        restraint=None if setup.plate._varies or setup.plate._is_curved else as_float64(EdgeLoad())
    )


def buckling_modes(
    laminate: Laminate, setup: Setup, load: EdgeLoad, modes: int, may_lack_modes: bool = True
) -> Buckling:
    """Solve as `buckle` does, with a failure left as data."""
    wanted = lowest_wanted(setup, modes, buckling=True, stressed=True)._replace(may_lack_modes=may_lack_modes)
    return Buckling(**result_fields(laminate, setup, setup.in_plane(load), wanted))


def quick_setup(setup: Setup) -> Setup:
    """Return the setup that tells whether a plate is stable. Ite-WF stands in for the slow exact search."""
    model = IteWF() if isinstance(setup.model, Exact) else setup.model
    solver = replace(setup.solver, terms=None) if isinstance(setup.solver, Navier) else setup.solver
    return setup._replace(model=model, solver=solver)


def unbounded(result: Buckling, only_pulls: Real = np.False_) -> Buckling:
    """Give infinite factors, and no failure, where the load does not buckle the plate."""
    values, status, at_edge = _unbounded(result._values, result._status, result.at_search_edge, only_pulls)
    return replace(result, _values=values, _status=status, at_search_edge=at_edge)


@stage
def _unbounded(values: Array, status: Array, at_edge: Array, only_pulls: Array) -> tuple[Array, Array, Array]:
    cannot = status == Status.CANNOT_BUCKLE
    stays = cannot | only_pulls
    return jnp.where(stays, jnp.inf, values), jnp.where(cannot, int(Status.OK), status), at_edge & ~stays
