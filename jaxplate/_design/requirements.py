"""What one panel is designed for. A single plate has one of these, and a part one for each panel."""

from dataclasses import dataclass
from functools import cached_property

from jaxplate._assess.quantity import Limit, Quantity, distinct_names
from jaxplate._core.plate import Plate


@dataclass(frozen=True, eq=False)
class Requirements:
    """The worst of the `objectives` is to be least if it `minimizes`, and else greatest."""

    plate: Plate
    objectives: tuple[Quantity, ...]
    minimizes: bool
    limits: tuple[Limit, ...]
    gets_details: bool = False  # whether the design makes the plate vary

    @cached_property
    def responses(self) -> tuple[Quantity, ...]:
        return tuple(dict.fromkeys([*self.objectives, *(limit.response for limit in self.limits)]))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return distinct_names(self.responses)

    @cached_property
    def bounded_below(self) -> set[Quantity]:
        """The responses that must stay high together with their prerequisites."""
        return {limit.response for limit in self.limits if not limit.upper} - set(self.objectives)

    def name(self, response: Quantity) -> str:
        return self.names[self.responses.index(response)]

    @property
    def objective_name(self) -> str:
        names = [self.name(response) for response in self.objectives]
        worst = "greatest" if self.minimizes else "least"
        return names[0] if len(names) == 1 else f"{worst} of {', '.join(names)}"

    def is_solved(self, response: Quantity, is_uncoupled: bool) -> bool:
        """Return whether what a search sees of `response` depends on the plate model and the solver."""
        case = response._load_case
        if (self.gets_details or self.plate._varies or self.plate._is_curved) and case.may_move_a_plate:
            return True
        may_curl = case.may_move_a_plate and not is_uncoupled
        may_buckle = case.may_compress or (self.plate._is_held and case.environment is not None)
        return response._is_solved or may_curl or (may_buckle and response in self.bounded_below)
