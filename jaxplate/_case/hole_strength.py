"""The strength beside the hole of a case with no plate, as a response. Free of JAX at import."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from jaxplate._assess.quantity import Loading, Quantity
from jaxplate._assess.reading import Reading
from jaxplate._assess.responses import doubt
from jaxplate._core.allowables import WAYS_TO_FAIL, with_sandwich_criteria
from jaxplate._core.names import NO_LOAD

if TYPE_CHECKING:
    from jaxplate._analysis.calculator.holes import HoleFailure
    from jaxplate._analysis.calculator.resultants import Resultants
    from jaxplate._assess.analyses import Analyses
    from jaxplate._assess.doubts import Doubt
    from jaxplate._core.environment import Environment
    from jaxplate._core.laminate import Laminate
    from jaxplate._core.loads import EdgeLoad

AT_THE_HOLE = " at the hole"  # follows the name of the strength that it goes with


@dataclass(frozen=True, eq=False, kw_only=True)
class HoleStrength(Quantity):
    """The ratio of `hole_failure`. It has no key of its own: the limit on `strength` bounds it."""

    diameter: float
    bearing: tuple[float, ...]
    point_distance: float | None
    average_distance: float | None
    width: float | None
    bypass: "EdgeLoad | Resultants | None"
    environment: "Environment | None"
    criteria: tuple[str, ...]
    only: tuple[str, ...] | None = None  # as in `StrengthRatio`
    wrinkling_knockdown: float
    name: str
    _label, _needs_strengths = f"strength ratio{AT_THE_HOLE}", True

    @classmethod
    def _under(cls, loading: Loading, name: str, **options: Any) -> Self:
        return cls(
            **options,
            bypass=loading.forces,
            environment=loading.environment,
            criteria=loading.criteria,
            wrinkling_knockdown=loading.wrinkling_knockdown,
            name=name,
        )

    def failure(self, laminate: "Laminate") -> "HoleFailure":
        import numpy as np

        from jaxplate._analysis.allowed import Criteria, allowed_for
        from jaxplate._analysis.calculator.holes import Notch, bypass_actions, failure_at_hole
        from jaxplate._core.pytree import as_float64
        from jaxplate._section.plies import stack_of

        wanted = {criterion for way in self.only or WAYS_TO_FAIL for criterion in WAYS_TO_FAIL[way]}
        names = tuple(name for name in with_sandwich_criteria(self.criteria) if name in wanted)
        criteria = Criteria(names, self.wrinkling_knockdown, is_complete=False)
        allowed = allowed_for(laminate, criteria, edges="", has_shear=False)
        notch = Notch(*(getattr(self, key) for key in Notch._fields))._replace(bearing=np.array(self.bearing))
        actions = bypass_actions(laminate, self.bypass, self.environment)
        return failure_at_hole(as_float64(stack_of(laminate)), allowed, actions, as_float64(notch))

    def _read(self, analyses: "Analyses") -> Reading:
        return Reading(self.failure(analyses.laminate).ratio)

    def _doubts(self, reading: Reading, analyses: "Analyses") -> Iterable["Doubt"]:
        text, has_failed = (
            "the hole fails at {:.3g} times this load",
            (reading.value < 1) & (reading.value > NO_LOAD),
        )
        yield doubt("failed", text, has_failed, reading.value, is_failure=True)
