"""The function of one design that `jaxplate sweep` maps over its rows."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp

import jaxplate as jp
from jaxplate._app.sweep_checks import changes_to
from jaxplate._app.sweep_stacks import Materials
from jaxplate._case.criteria import usable_criteria
from jaxplate._case.loads import LoadCase
from jaxplate._case.materials import STRENGTHS, MaterialSpec
from jaxplate._case.responses import Response
from jaxplate._case.sweep import SweepCase
from jaxplate._case.sweep_variables import Variable
from jaxplate._core.status import Status
from jaxplate._errors import InputError


class Design(NamedTuple):
    angles: Any
    thicknesses: Any
    others: Any  # the variables that belong to no ply


class Outcome(NamedTuple):
    values: Any  # one for each response, in SI units
    coupling: Any
    at_search_edge: Any
    status: Any  # why an analysis failed


def design_function(
    case: SweepCase, materials: Materials, others: Sequence[Variable], responses: Sequence[Response]
) -> Callable[[Design], Outcome]:
    distinct = list(dict.fromkeys(materials))
    quantities = {response.quantity for response in responses}
    criteria = usable_criteria(case, distinct, required=True) if "strength" in quantities else ()
    for spec in distinct:
        if spec.rho is None and quantities & {"mass", "frequency"}:
            raise InputError(f"the material {spec.name!r} has no density `rho`")
    options = {"model": case.analysis.build_model(), "solver": case.analysis.build_solver()}

    def analyse(design: Design) -> Outcome:
        def changes(target: str, owner: str | None) -> dict[str, Any]:
            return changes_to(target, owner, others, design.others)

        built = {spec: _material(spec, changes("material", spec.name)) for spec in distinct}
        laminate = jp.Laminate([built[spec] for spec in materials], design.angles, design.thicknesses)
        plate = replace(case.plate.build(), **changes("plate", None))
        loads = {load.name: _loads(load, changes("load", load.name)) for load in case.load_cases}
        bendings: dict[str, Any] = {}
        solved: list[Any] = []
        at_edge = jnp.array(False)

        def bent(load: LoadCase) -> Any:
            if load.bends and load.name not in bendings:
                bendings[load.name] = jp.bend(laminate, plate, loads[load.name][0], face=load.face, **options)
                solved.append(bendings[load.name])
            return bendings.get(load.name)

        values = []
        for response in responses:
            load: Any = response.load
            forces: Any = loads[load.name][1] if load else None
            if response.quantity == "mass":
                values.append(laminate.areal_mass * plate.a * plate.b)
            elif response.quantity == "thickness":
                values.append(laminate.thickness)
            elif response.quantity == "deflection":
                values.append(bent(load).max_deflection())
            elif response.quantity == "strength":
                values.append(jp.strength(laminate, bent(load), forces, criteria=criteria).ratio)
            elif response.quantity == "frequency":
                solved.append(jp.vibrate(laminate, plate, prestress=forces, **options))
                values.append(solved[-1].hertz[0])
            else:
                buckles = (jnp.minimum(forces.Nx, forces.Ny) < 0) | (forces.Nxy**2 > forces.Nx * forces.Ny)
                buckled = jp.buckle(laminate, plate, forces, **options)
                values.append(jnp.where(buckles, buckled.factors[0], jnp.inf))
                solved.append(replace(buckled, _status=jnp.where(buckles, buckled._status, Status.OK)))
                at_edge |= buckles & buckled.at_search_edge if case.analysis.is_navier else False
        coupling = jnp.nanmax(jnp.array([0.0, *(result.coupling for result in solved)]))
        status = jnp.max(jnp.array([Status.OK, *(result._status for result in solved)]))
        return Outcome(jnp.stack(values), coupling, at_edge, status)

    return analyse


def _material(spec: MaterialSpec, changes: dict[str, Any]) -> "jp.Material":
    material = spec.build()
    if not changes:
        return material
    strengths = {key: changes.pop(key) for key in STRENGTHS if key in changes}
    strength = replace(material.strength, **strengths) if material.strength else None
    rho = changes.pop("rho", material.rho)
    return replace(material, **spec.constants_with(changes), rho=rho, strength=strength)


def _loads(load: LoadCase, changes: dict[str, Any]) -> tuple[Any, Any]:
    """The transverse and the in-plane load."""
    transverse, in_plane = load.transverse(), load.in_plane()
    if "pressure" in changes:
        uniform = jp.UniformLoad(changes.pop("pressure"))
        rest = load.model_copy(update={"pressure": 0.0}).transverse()
        transverse = uniform if rest is None else uniform + rest
    return transverse, replace(in_plane, **changes) if in_plane else None
