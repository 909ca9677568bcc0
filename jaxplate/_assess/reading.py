"""What one analysis says of one response. Free of JAX, as case files import the responses first."""

from typing import TYPE_CHECKING, NamedTuple

from jaxplate._core.names import NEVER, OVERALL_BUCKLING

if TYPE_CHECKING:
    from jax import Array

    from jaxplate._analysis.failure import Failure
    from jaxplate._analysis.result import Result
    from jaxplate._core.plain import Real


class Reading(NamedTuple):
    value: "Array"
    status: "Real" = 0  # why it has no answer, as a `Status`
    solution: "Result | None" = None  # of the plate, if the value depends on one
    failure: "Failure | None" = None
    # A buckling factor is the lesser of these two, of which only the first depends on the terms.
    long_waves: "Real" = None
    short_waves: "Real" = None
    curve: "Real" = None  # the values of which it is the worst

    @property
    def mode(self) -> str:
        """The way in which the plate fails at this value, if it does. It needs concrete numbers."""
        if self.failure is not None:
            return "" if self.failure.mode == "none" else self.failure.mode
        if self.short_waves is None or self.value >= NEVER:
            return ""
        if self.short_waves < self.long_waves:
            return "short-wave buckling"
        from jaxplate._analysis.stiffener_modes import buckling_kind

        return OVERALL_BUCKLING if self.solution is None else buckling_kind(self.solution)  # type: ignore[arg-type]
