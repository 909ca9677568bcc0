"""What the failure criteria share. An effort is the inverse of a strength ratio."""

from enum import IntEnum

import jax.numpy as jnp
from jax import Array


class FailureMode(IntEnum):
    FIBRE_TENSION = 0
    FIBRE_COMPRESSION = 1
    MATRIX_TENSION = 2
    MATRIX_COMPRESSION = 3
    IN_PLANE_SHEAR = 4
    DELAMINATION = 5
    CORE_SHEAR = 6
    YIELD = 7
    CORE_CRUSHING = 8
    FACE_WRINKLING = 9
    FACE_DIMPLING = 10
    BUCKLING = 11
    EDGE_DELAMINATION = 12
    INTER_FIBRE_A = 13
    INTER_FIBRE_B = 14
    INTER_FIBRE_C = 15
    INSERT_PULL_OUT = 16
    CRIPPLING = 17

    def __str__(self) -> str:
        if self.name.startswith("INTER_FIBRE"):
            return f"inter-fibre mode {self.name[-1]}"
        return (
            self.name.lower()
            .replace("in_plane", "in-plane")
            .replace("pull_out", "pull-out")
            .replace("_", " ")
        )


Limits = dict[str, Array]
Efforts = list[tuple[Array, Array | int]]  # an effort and its FailureMode


def safe_root(value: Array) -> Array:
    """Return the square root, with a finite derivative at zero, where a point is unloaded."""
    return jnp.where(value == 0, 0.0, jnp.sqrt(jnp.where(value == 0, 1.0, value)))


def inverse(value: Array) -> Array:
    """Turn an effort into a ratio or back, with a finite derivative where either is zero."""
    is_regular = (value != 0) & ~jnp.isinf(value)
    return jnp.where(is_regular, 1 / jnp.where(is_regular, value, 1.0), jnp.where(value == 0, jnp.inf, 0.0))


def quadratic_effort(squares: Array, linear: Array) -> Array:
    """Return the effort 1 / R, where R is the positive root of `squares` R^2 + `linear` R = 1."""
    return (linear + safe_root(linear * linear + 4 * squares)) / 2


def fibre_mode(along: Array) -> Array:
    return jnp.where(along < 0, FailureMode.FIBRE_COMPRESSION, FailureMode.FIBRE_TENSION)


def matrix_mode(across: Array) -> Array:
    return jnp.where(across < 0, FailureMode.MATRIX_COMPRESSION, FailureMode.MATRIX_TENSION)


def uniaxial(value: Array, tension: Array, compression: Array) -> Array:
    """Return the magnitude of `value` over the limit for its sign. Both limits are positive."""
    return jnp.where(value < 0, -value / compression, value / tension)
