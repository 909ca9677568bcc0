"""The stresses on the interfaces at a plate's free edges, on the grid at which strength is judged."""

import jax.numpy as jnp
from jax import Array

from jaxplate._analysis.criteria import mean_through_plies
from jaxplate._analysis.stress import Tensor
from jaxplate._core.plain import Real
from jaxplate._section.free_edge import interlaminar_stresses
from jaxplate._section.plies import PlyTensors


def free_sides(edges: str) -> tuple[tuple[bool, bool], tuple[bool, bool]]:
    """Return, for x and for y, whether the edge at zero is free and whether the opposite one is."""
    left, front, right, back = (letter == "F" for letter in edges)
    return (left, right), (front, back)


def stresses_at_free_edges(
    plies: PlyTensors, stress: Tensor, lines: tuple[Array, Array], edges: str, distance: Real
) -> list[Tensor]:
    """Return a stress field for each direction that has a free edge, zero away from the interfaces there.

    Components have shape (x, y, heights, plies), on the grid of `lines`. The edge's own stresses are averaged
    over `distance` from it.
    """
    fields = []
    for normal, (line, are_free) in enumerate(zip(lines, free_sides(edges), strict=True)):
        ends = [end for end, is_free in zip((line.argmin(), line.argmax()), are_free, strict=True) if is_free]
        inwards = jnp.array([sign for sign, is_free in zip((1, -1), are_free, strict=True) if is_free])
        if ends:
            across = Tensor(*(jnp.moveaxis(component, normal, 0) for component in stress))
            at_edges = Tensor(*(component[jnp.array(ends)] for component in across))
            interlaminar = _on_interfaces(plies, at_edges, normal, inwards, distance)
            placed = (
                jnp.zeros_like(across.xx).at[jnp.array(ends)].set(component) for component in interlaminar
            )
            fields.append(Tensor(*(jnp.moveaxis(component, 0, normal) for component in placed)))
    return fields


def _on_interfaces(plies: PlyTensors, stress: Tensor, normal: int, inwards: Array, distance: Real) -> Tensor:
    """Return the interlaminar stresses of the plate and its edges, shape (edges, points, heights, plies).

    `inwards` has the sign, for each edge, of the direction into the plate along the axis `normal`.
    """

    def linear_part(values: Array) -> Array:
        bottom, top = values[..., 0, :], values[..., -1, :]
        return jnp.stack([mean_through_plies(values)[..., 0, :], (top - bottom) / 2], -2)

    tractions = jnp.stack([linear_part(stress.yy if normal else stress.xx), linear_part(stress.xy)], -3)
    peel, along_x, along_y = jnp.moveaxis(interlaminar_stresses(plies, normal, distance, tractions), -2, 0)
    zeros, sign = jnp.zeros_like(stress.xx), inwards[:, None, None]

    def on_both_plies(of_the_plate: Array, of_the_edge: Array) -> Array:
        """Put the sum on each interface: at the top of the ply below, and the bottom of the one above."""
        total = of_the_plate[..., -1, :-1] + of_the_edge
        return zeros.at[..., -1, :-1].set(total).at[..., 0, 1:].set(total)

    return Tensor(
        xx=zeros,
        yy=zeros,
        xy=zeros,
        zz=on_both_plies(stress.zz, peel),
        xz=on_both_plies(stress.xz, sign * along_x),
        yz=on_both_plies(stress.yz, sign * along_y),
    )
