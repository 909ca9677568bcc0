"""The forces and moments on a laminate at one point."""

from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxplate._analysis.expansion import checked_swelling
from jaxplate._core.checks import finite, require_single
from jaxplate._core.environment import Environment
from jaxplate._core.laminate import Laminate
from jaxplate._core.loads import EdgeLoad
from jaxplate._core.plain import Real, require_type
from jaxplate._core.pytree import pytree, set_fields
from jaxplate._errors import InputError
from jaxplate._section.swelling import Swelling


@pytree
@dataclass(frozen=True)
class Resultants:
    """Per unit length: in-plane forces N, moments M and transverse shear forces Q.

    Mx is the integral of z sigma_xx, so a positive one stretches the top face. Qx is that of sigma_xz.
    `Nx_end` and `Ny_end` are those of `EdgeLoad`, and serve the responses of a plate.
    """

    Nx: Real = 0.0
    Ny: Real = 0.0
    Nxy: Real = 0.0
    Mx: Real = 0.0
    My: Real = 0.0
    Mxy: Real = 0.0
    Qx: Real = 0.0
    Qy: Real = 0.0
    _: KW_ONLY
    Nx_end: Real = None
    Ny_end: Real = None

    def __post_init__(self) -> None:
        set_fields(self, **{name: finite(f"Resultants {name}", value) for name, value in self._given.items()})

    def __repr__(self) -> str:
        return f"Resultants({', '.join(f'{name}={value!r}' for name, value in self._given.items())})"

    @property
    def _given(self) -> dict[str, Real]:
        ends = [name for name in _ENDS if getattr(self, name) is not None]
        return {name: getattr(self, name) for name in (*RESULTANTS, *ends)}


RESULTANTS = ("Nx", "Ny", "Nxy", "Mx", "My", "Mxy", "Qx", "Qy")
_ENDS = ("Nx_end", "Ny_end")


def as_vector(loads: Resultants | EdgeLoad) -> Array:
    """Return the loads as an array of shape (8,), in the order of `RESULTANTS`."""
    if any(getattr(loads, name, None) is not None for name in _ENDS):
        raise InputError("The calculator takes the forces at one point, so Nx and Ny cannot vary.")
    if isinstance(loads, EdgeLoad):
        loads = Resultants(loads.Nx, loads.Ny, loads.Nxy)
    require_type("loads", loads, Resultants)
    require_single("loads", loads)
    return jnp.array(jax.tree.leaves(loads), float)


class Actions(NamedTuple):
    """All that stresses the laminate. A strength ratio multiplies the first two, and not the third."""

    resultants: Array
    swelling: Swelling | None = None
    fixed: Swelling | None = None


Loads = Resultants | EdgeLoad | Environment


def actions_of(laminate: Laminate, loads: Loads, environment: Environment | None) -> Actions:
    """Return the actions. An `Environment` grows with the ratio as `loads`, and is fixed beside them."""
    if not isinstance(loads, Environment):
        fixed = None if environment is None else checked_swelling(laminate, environment)
        return Actions(as_vector(loads), None, fixed)
    if environment is not None:
        raise InputError("loads is an Environment already: leave environment out.")
    return Actions(as_vector(Resultants()), checked_swelling(laminate, loads))
