"""A stack of plies."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._core.checks import as_real, is_traced, require_single, require_x64, shown
from jaxplate._core.material import Material
from jaxplate._core.names import SOFT
from jaxplate._core.plain import Real, require_type
from jaxplate._core.pytree import pytree, set_fields, static
from jaxplate._errors import InputError


@pytree
@dataclass(frozen=True, eq=False, init=False, repr=False)
class Laminate:
    """Plies from the bottom (z = -h/2) to the top.

    `material` is one `Material`, or a sequence with one per ply. `angles` are in degrees,
    counter-clockwise from x seen from +z. `thicknesses` has one value per ply, or is one number for all.
    """

    angles: Real
    thicknesses: Real
    # Each material is held once, so a gradient with respect to it sums over its plies.
    _distinct: tuple[Material, ...]
    _choice: tuple[int, ...] = static()

    def __init__(self, material: Material | Sequence[Material], angles: Real, thicknesses: Real) -> None:
        require_x64()
        if isinstance(angles, str):
            raise InputError(f"angles must be numbers. Read a layup code with parse_layup({angles!r}).")
        angles, thicknesses = as_real("angles", angles), as_real("thicknesses", thicknesses)
        if np.ndim(angles) != 1 or not len(angles):
            raise InputError(
                f"angles must list at least one ply, got shape {np.shape(angles)}. "
                "Map over a batch of laminates with jaxplate.sweep or jax.vmap."
            )
        count = len(angles)
        if np.ndim(thicknesses) == 0:
            thicknesses = thicknesses * np.ones(count)
        if np.shape(thicknesses) != (count,):
            raise InputError(
                f"angles and thicknesses differ in length: {count} angles, "
                f"but thicknesses has shape {np.shape(thicknesses)}."
            )
        _check_each_ply("angles", angles, np.isfinite, "a finite angle")
        _check_each_ply(
            "thicknesses", thicknesses, lambda t: np.isfinite(t) & (t > 0), "a positive thickness"
        )
        distinct, choice = _distinct_materials(material, count)
        set_fields(self, angles=angles, thicknesses=thicknesses, _distinct=distinct, _choice=choice)

    @property
    def materials(self) -> tuple[Material, ...]:
        """The material of each ply."""
        return tuple(self._distinct[index] for index in self._choice)

    @property
    def ply_count(self) -> int:
        return len(self._choice)

    @property
    def thickness(self) -> Array:
        """The total thickness h."""
        return jnp.sum(self.thicknesses, axis=-1)

    @property
    def interfaces(self) -> Array:
        """z of the faces and of the interfaces between them, bottom first."""
        heights = jnp.cumulative_sum(jnp.asarray(self.thicknesses), axis=-1, include_initial=True)
        return heights - heights[..., -1:] / 2

    @property
    def areal_mass(self) -> Array:
        """Mass per unit area."""
        require_density(self, "mass")
        return jnp.sum(per_ply(self, lambda material: material.rho) * self.thicknesses, axis=-1)

    def __repr__(self) -> str:
        if not isinstance(self.angles, np.ndarray | Array) or is_traced(self) or self.angles.ndim != 1:
            return f"Laminate(angles={shown(self.angles)}, thicknesses={shown(self.thicknesses)})"
        lines = [
            f"Laminate of {self.ply_count} plies, {shown(np.sum(self.thicknesses))} thick, bottom first",
            " ply     angle   thickness  material",
        ]
        for ply, (angle, thickness) in enumerate(zip(self.angles, self.thicknesses, strict=True)):
            index = self._choice[ply]
            name = self._distinct[index].name or f"material {index}"
            lines.append(f"{ply:4d} {float(angle):9.5g} {float(thickness):11.5g}  {name}")
        return "\n".join(lines)


def per_ply(laminate: Laminate, read: Callable[[Material], Real]) -> Real:
    """`read(material)` for each ply, shape (plies,)."""
    return to_plies(laminate, [read(material) for material in laminate._distinct])


def to_plies(laminate: Laminate, values: list[Real]) -> Real:
    """Spread one value for each distinct material over the plies, on a new last axis."""
    stacked = jnp.stack(values, axis=-1) if is_traced(values) else np.stack(values, axis=-1)
    return stacked[..., np.array(laminate._choice)]


def soft_plies(laminate: Laminate) -> tuple[bool, ...]:
    """The cores, and any layer that is known to be as soft in shear, such as a rubber or an unmarked foam."""
    known = [m for m in laminate._distinct if not is_traced(m.E1, m.G13, m.G23)]
    stiffest = max((material.E1 for material in known), default=0.0)
    soft = [material for material in known if min(material.G13, material.G23) < SOFT * stiffest]
    return tuple(m.core or any(m is other for other in soft) for m in laminate.materials)


def is_uncoupled(choice: Sequence[int], angles: Real, thicknesses: Real) -> Real:
    """Whether no stack of a batch bends under edge load. `choice` numbers the material of each ply."""
    xp = jnp if is_traced(angles, thicknesses) else np
    shares = thicknesses / thicknesses.sum(-1, keepdims=True)
    moments = shares * (xp.cumsum(shares, axis=-1) - shares / 2 - 0.5)
    waves = xp.exp(1j * xp.radians(angles) * np.array([0, 2, 4]).reshape(3, *[1] * np.ndim(angles)))
    return xp.all(xp.abs((waves * moments) @ (np.array(choice)[:, None] == np.unique(choice))) < 1e-10)


def require_density(laminate: Laminate, purpose: str) -> None:
    for ply, material in enumerate(laminate.materials):
        if material.rho is None:
            raise InputError(f"The material of ply {ply} has no density rho, which {purpose} needs.")


def _check_each_ply(
    name: str, values: Real, is_good: Callable[[np.ndarray], np.ndarray], wanted: str
) -> None:
    if is_traced(values):
        return
    for ply in np.flatnonzero(~is_good(values))[:1]:
        raise InputError(f"{name}[{ply}] is {values[ply]}, but ply {ply} (0 is the bottom) needs {wanted}.")


def _distinct_materials(
    material: Material | Sequence[Material], count: int
) -> tuple[tuple[Material, ...], tuple[int, ...]]:
    materials: list = (
        list(material) if isinstance(material, list | tuple | np.ndarray) else [material] * count
    )
    if len(materials) != count:
        raise InputError(f"material and angles differ in length: {len(materials)} materials, {count} angles.")
    distinct: list[Material] = []
    place: dict[int, int] = {}
    for ply, candidate in enumerate(materials):
        if id(candidate) not in place:
            require_type(f"The material of ply {ply}", candidate, Material)
            require_single(f"The material of ply {ply}", candidate)
            place[id(candidate)] = len(distinct)
            distinct.append(candidate)
    return tuple(distinct), tuple(place[id(candidate)] for candidate in materials)


def in_condition(laminate: Laminate, name: str, others: Sequence[Laminate] = ()) -> Laminate:
    """Return the laminate with each material in the condition `name`, or as it is if it has no such one.

    Some material must have it, of this laminate or of the `others` in the same plate.
    """
    materials = [material for stack in (laminate, *others) for material in stack._distinct]
    known = [condition for material in materials for condition in material.conditions or ()]
    if name not in known:
        hint = (
            f"Its materials have {', '.join(dict.fromkeys(known))}"
            if known
            else "See Material(conditions=...)"
        )
        raise InputError(f"No material of this laminate has the condition {name!r:.60}. {hint}.")
    distinct = tuple((material.conditions or {}).get(name, material) for material in laminate._distinct)
    conditioned = copy.copy(laminate)
    set_fields(conditioned, _distinct=distinct)
    return conditioned
