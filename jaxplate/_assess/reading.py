"""What one analysis says of one response. Free of JAX, as case files import the responses first."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from jax import Array

    from jaxplate._analysis.failure import Failure
    from jaxplate._analysis.result import Result
    from jaxplate._core.plain import Real


class Reading(NamedTuple):
    value: "Array"
    smooth: "Array"  # a stand-in without kinks where the analyses have a sharpness, else the value
    status: "Real" = 0  # why it has no answer, as a `Status`
    solution: "Result | None" = None  # of the plate, if the value depends on one
    failure: "Failure | None" = None
    # A buckling factor is the lesser of these two, of which only the first depends on the terms.
    long_waves: "Real" = None
    short_waves: "Real" = None
    curve: "Real" = None  # the values of which it is the worst
