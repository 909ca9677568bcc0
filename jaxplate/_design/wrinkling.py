"""A guide that lets the search see face wrinkling, which only the exact solution computes.

Wrinkling follows other laws than overall buckling: a thicker core does not help. So when verification
finds it, a constant correction of the plate's buckling factor would mislead. This estimate is scaled to
the exact value instead. It is never reported, and never decides whether a design is feasible.
"""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from jaxplate._core.names import NAVIER_EDGES
from jaxplate._design.analyses import Analyses
from jaxplate._design.problem import Problem
from jaxplate._design.responses import BucklingFactor, Reading, _Quantity


@dataclass(frozen=True)
class Wrinkling(_Quantity):
    """A face on an elastic half-space wrinkles under a force that goes as (D_face E_core G_core)^(1/3)."""

    buckling: BucklingFactor
    name: str = "wrinkling"

    def _read(self, analyses: Analyses) -> Reading:
        laminate, load = analyses.laminate, self.buckling.edge_load
        materials, t = laminate.materials, laminate.thicknesses
        E1, E2, G12, nu12 = np.array([(m.E1, m.E2, m.G12, m.nu12) for m in materials]).T
        cores = np.flatnonzero([material.core for material in materials])
        faces = (
            (slice(0, cores[0]), materials[cores[0]]),
            (slice(cores[-1] + 1, None), materials[cores[-1]]),
        )
        z, along_x = jnp.cumsum(t) - t / 2, jnp.cos(jnp.radians(laminate.angles)) ** 2
        factors = []
        for force, c2 in ((-load.Nx, along_x), (-load.Ny, 1 - along_x)):
            stiffness = t * (E1 * c2**2 + E2 * (1 - c2) ** 2 + (2 * nu12 * E2 + 4 * G12) * c2 * (1 - c2))
            for plies, core in faces if force > 0 else ():
                own = stiffness[plies]
                bending = own @ ((z[plies] - own @ z[plies] / own.sum()) ** 2 + t[plies] ** 2 / 12)
                carried = force * own.sum() / stiffness.sum()
                factors.append(jnp.cbrt(bending * core.E3 * np.sqrt(core.G13 * core.G23)) / carried)
        least = jnp.min(jnp.stack(factors))
        return Reading(least, least)


def guides_for(problem: Problem) -> dict[int, Wrinkling]:
    """A guide for each limit, by its index, that wrinkling could be found to break."""
    is_core = [material.core for material in problem._layout.materials]
    is_sandwich = any(is_core) and not (is_core[0] or is_core[-1])
    if problem.accept_approximation or not is_sandwich or problem.plate.edges not in NAVIER_EDGES:
        return {}
    return {
        index: Wrinkling(response)
        for index, limit in enumerate(problem.subject_to)
        if isinstance(response := limit.response, BucklingFactor) and not (limit.upper or response._has_shear)
        if min(response.edge_load.Nx, response.edge_load.Ny) < 0
    }
