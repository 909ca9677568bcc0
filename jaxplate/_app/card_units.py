"""Laminates, plates and loads in the consistent units of a case file, for solvers' cards and decks."""

import functools
import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import jax
import numpy as np

from jaxplate._case.units.system import ConsistentUnits
from jaxplate._core.admissible import MODULI
from jaxplate._core.allowables import STRENGTHS
from jaxplate._core.environment import Environment
from jaxplate._core.inertia import Acceleration
from jaxplate._core.laminate import Laminate
from jaxplate._core.loads import EdgeLoad, LineLoad, Load, PointLoad
from jaxplate._core.material import Material
from jaxplate._core.plate import Plate
from jaxplate._core.service_data import ALPHAS, with_third_axis

Owner = TypeVar("Owner")


def in_units(laminate: Laminate, system: ConsistentUnits, condition: str | None = None) -> Laminate:
    """Return an SI laminate in another system, with those of its materials that have it in `condition`."""

    converted = {
        id(material): (material.conditions or {}).get(condition or "", material)
        for material in laminate.materials
    }
    converted = {key: _material_in_units(material, system) for key, material in converted.items()}
    materials = [converted[id(material)] for material in laminate.materials]
    return Laminate(materials, laminate.angles, [divided(t, system.length) for t in laminate.thicknesses])


def _material_in_units(material: Material, system: ConsistentUnits) -> Material:

    def stresses(owner: object, names: tuple[str, ...]) -> dict:
        return {name: divided(getattr(owner, name), system.stress) for name in names}

    if strength := material.strength:
        strength = replace(
            strength, **stresses(strength, STRENGTHS), F12=divided(strength.F12, system.stress**-2)
        )
    rho = divided(material.rho, system.density)
    cell_size = divided(material.cell_size, system.length)
    expansion = with_third_axis(material._expansion, material.woven)  # a fabric's default is per kelvin
    thermal: dict = {name: divided(expansion.get(name), 1 / system.scale.degree) for name in ALPHAS}
    if material.reference_temperature is not None:
        thermal["reference_temperature"] = system.scale.reading(float(material.reference_temperature))
    return replace(
        material, **stresses(material, MODULI), **thermal, rho=rho, cell_size=cell_size, strength=strength
    )


def divided(value: float | None, unit: float) -> float | None:
    """Rounded to 14 digits, so that a card shows 0.125 where the user typed it."""
    return None if value is None else float(f"{float(value) / unit:.14g}")


def _converted(owner: Owner, **units: float) -> Owner:
    """Return a dataclass with each of the named fields that it has divided by its unit."""
    changes: dict[str, Any] = {
        name: jax.tree.map(functools.partial(divided, unit=unit), _listed(getattr(owner, name)))
        for name, unit in units.items()
        if hasattr(owner, name)
    }
    return replace(owner, **changes)  # type: ignore[type-var]


def _listed(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray) else value


def plate_in_units(plate: Plate, system: ConsistentUnits, condition: str | None = None) -> Plate:
    length, per_length = system.length, system.force / system.length
    lengths: tuple[str, ...] = ("x", "y", "diameter", "footprint", "point_distance", "average_distance")
    lengths += ("at", "height", "width", "base")
    # With time in seconds, a mass has the unit of a stiffness.
    units = dict.fromkeys(lengths, length) | {"mass": per_length, "stiffness": per_length}
    zones = [replace(zone, laminate=in_units(zone.laminate, system, condition)) for zone in plate.zones]
    stiffeners = [
        replace(stiffener, laminate=in_units(stiffener.laminate, system, condition))
        for stiffener in plate.stiffeners
    ]
    members: dict[str, Sequence[object]] = {
        "zones": zones,
        "stiffeners": stiffeners,
        "holes": plate.holes,
        "supports": plate.supports,
        "point_masses": plate.point_masses,
    }
    # The members go back only once the sides are converted, as each must lie on the plate.
    bare = _converted(
        replace(plate, zones=(), stiffeners=(), holes=(), supports=(), point_masses=()),
        a=length,
        b=length,
        radius=length,
        imperfection=length,
        added_mass=system.areal_mass,
        rotational_stiffness=system.force,
    )
    converted: dict[str, Any] = {
        name: [_converted(own, **units) for own in each] for name, each in members.items()
    }
    return replace(bare, **converted)


def load_in_units(load: Load | None, system: ConsistentUnits) -> Load | None:
    if load is None:
        return None
    length = system.length
    units = {Acceleration: length, LineLoad: system.force / length, PointLoad: system.force}
    parts = (
        _converted(part, x=length, y=length) * (1 / units.get(type(part), system.stress))
        for part in load._parts()
    )
    return functools.reduce(operator.add, parts)


def edge_load_in_units(load: EdgeLoad | None, system: ConsistentUnits) -> EdgeLoad | None:
    return load and load * (system.length / system.force)


def environment_in_units(environment: Environment | None, system: ConsistentUnits) -> Environment | None:
    return environment and _converted(
        environment, temperature=system.scale.degree, gradient=system.scale.degree
    )
