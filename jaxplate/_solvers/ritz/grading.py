"""The spline mesh: where a solution changes fast, and how many elements each such place gets."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core.details import Span
from jaxplate._core.loads import Load
from jaxplate._core.plate import Plate
from jaxplate._section.kinematics import Kinematics, X, Y
from jaxplate._solvers.ritz.marks import Marks, elements_for, marks_of, rows_for
from jaxplate._solvers.ritz.splines import DEGREE, Grading

# Elements in the boundary layer at each kind of edge, per term of the solver.
_EDGE_ELEMENTS = {"C": 0.45, "R": 0.45, "F": 0.25, "S": 0.12, "H": 0.12}
# A section that stretches has a layer at a support too. Until that is resolved, the shear stress there swings
# by a tenth from one mesh to the next.
_EDGE_ELEMENTS_FOR_STRESS = _EDGE_ELEMENTS | {"S": 0.4, "H": 0.4, "F": 0.4}
# Elements in the boundary layer at each edge of a local load, per unit of `Budget.per_load_edge`.
_LOAD_LAYER_ELEMENTS = 0.72
# Likewise for the field that spreads from that edge.
_LOAD_SPREAD_ELEMENTS = 0.92
# Both grow as the terms to this power, which is below 1 since even the coarsest solution needs several.
_LOAD_EXPONENT = 0.7
# The edges of two patches along one side. With more, each gets fewer elements, or the work would grow with
# the sixth power of their number.
_FULLY_GRADED_LOAD_EDGES = 4
# The grading's width at each end, over the shorter side. The end of a long plate acts over about its width.
_END_ZONE_WIDTH = 0.35


class Budget(NamedTuple):
    """Numbers of elements along one side. They depend on no value, so every design has the same shapes."""

    in_edge_layers: Float[np.ndarray, "2"]  # at each end
    in_end_zones: float  # graded towards the ends, both together
    uniform: float
    per_load_edge: float  # the factor on the elements at each edge of a local load
    size: int  # the number of splines
    terms: int  # that the details of the plate are graded for


def budgets(
    terms: tuple[int, ...], plate: Plate, load: Load | None, is_wavy: bool, kinematics: Kinematics
) -> list[Budget]:
    """Return the numbers of elements along x and along y.

    Under in-plane load a plate `is_wavy` all along, so most elements are uniform. Otherwise a long plate
    changes only near its ends.
    """
    parts = () if load is None else load._local_parts()
    by_kind = _EDGE_ELEMENTS_FOR_STRESS if load is not None and kinematics.stretches else _EDGE_ELEMENTS
    edge_elements = np.array([by_kind[edge] for edge in plate.edges])
    share = max((part._mesh_share for part in parts), default=1.0)
    return [
        _budget(
            terms,
            axis,
            edge_elements[axis::2],
            sum(part._edges[axis] for part in parts),
            share,
            is_wavy or bool(plate._details) or plate._is_curved,  # so that one mesh serves all its analyses
            marks_of(plate, axis),
        )
        for axis in (X, Y)
    ]


def _budget(
    terms: tuple[int, ...],
    axis: int,
    edge_elements: Float[np.ndarray, "2"],
    load_edges: int,
    share: float,
    is_wavy: bool,
    marks: Marks,
) -> Budget:
    """Return the numbers of elements along `axis`, on which local loads have `load_edges` edges."""
    least_terms, base_elements = min(terms), max(terms[axis] - DEGREE + 1, 1)
    in_edge_layers, for_details = least_terms * edge_elements, elements_for(marks, least_terms, base_elements)
    per_load_edge = (
        share
        * least_terms**_LOAD_EXPONENT
        * math.sqrt(min(1.0, _FULLY_GRADED_LOAD_EDGES / max(load_edges, 1)))
    )
    elements = (
        base_elements
        + sum(for_details)
        + in_edge_layers.sum()
        + load_edges * per_load_edge * (_LOAD_LAYER_ELEMENTS + _LOAD_SPREAD_ELEMENTS)
    )
    in_end_zones = base_elements * (0.15 if is_wavy else 0.7)
    # Sizes are even, so that fewer of them have to be compiled.
    return Budget(
        in_edge_layers,
        in_end_zones,
        base_elements - in_end_zones + for_details[1],
        per_load_edge,
        2 * round((elements + DEGREE) / 2),
        least_terms,
    )


def grading_of(
    budget: Budget,
    spans: list[tuple[Span, bool]],
    side: Float[Array, ""],
    shorter_side: Float[Array, ""],
    layer: Float[Array, ""],
    h: Float[Array, ""],
    marks: Marks,
) -> Grading:
    """Return the grading along a side of length `side`, for a plate of thickness `h`.

    `spans` are those of the local loads, each with whether it has two ends. `layer` is the decay length of a
    boundary layer.
    """
    finest, edge_reach = 0.3 * layer, 6 * layer + h
    rows = [
        (end * side, jnp.hypot(finest, least * side), edge_reach + 10 * least * side, count)
        for end, count, least in zip((0, 1), budget.in_edge_layers, marks.least_widths, strict=True)
    ]
    rows += [
        (end * side, _END_ZONE_WIDTH * shorter_side, 10 * side, budget.in_end_zones / 2) for end in (0, 1)
    ]
    for (start, end), has_two_ends in spans:
        for place in (start, end) if has_two_ends else (start,):
            rows.append((place, 2 * finest, 4 * layer + 0.3 * h, budget.per_load_edge * _LOAD_LAYER_ELEMENTS))
            spread = 0.3 * jnp.hypot(end - start, h)
            rows.append((place, spread, 4 * spread + side, budget.per_load_edge * _LOAD_SPREAD_ELEMENTS))
    with_plateaus = [*((*row, 0.0) for row in rows), *rows_for(marks, budget.terms, side, finest, edge_reach)]
    place, width, reach, elements, plateau = jnp.array(with_plateaus).T
    return Grading(
        place / side, width / side, reach / side, elements, jnp.asarray(budget.uniform), plateau / side
    )
