"""A design problem: a stack, a plate, an objective and limits."""

import copy
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import product

import numpy as np

from jaxplate._analysis.arguments import make_setup
from jaxplate._assess.design_responses import Cost, cost_per_volume
from jaxplate._assess.quantity import Limit, Quantity, distinct_names
from jaxplate._assess.responses import Response, Responses, as_responses
from jaxplate._core.checks import require_single, require_x64
from jaxplate._core.laminate import require_density
from jaxplate._core.plain import require_type
from jaxplate._core.plate import Plate
from jaxplate._core.pytree import set_fields
from jaxplate._design.robust import Robust
from jaxplate._design.space.domains import Domain, as_domain
from jaxplate._design.space.layout import Layout
from jaxplate._design.space.moulds import Mould, moulds_for
from jaxplate._design.space.rules import Rules
from jaxplate._design.space.spaces import layable
from jaxplate._design.space.stack import Stack
from jaxplate._design.space.variants import Variant, variants_of
from jaxplate._errors import InputError
from jaxplate._section.models import ModelLike
from jaxplate._solvers.options import Navier, Ritz


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Vary `stack` to `minimize` or `maximize` a response, `subject_to` limits and stacking `rules`.

    A list of responses as the objective stands for the worst of them, as over several load cases.
    `model` and `solver` are those of the search; with no solver, it takes Ritz with few terms. The result
    is judged by `assess` and the exact 3D solution, unless `accept_approximation` says that `model`
    and `solver` are themselves the problem, as in a published benchmark.

    A `Between` or a `OneOf` as `a` or `b` lets that side vary. Loads keep their sizes and places.
    `robust` makes limits hold despite scatter.
    """

    stack: Stack
    plate: Plate
    _: KW_ONLY
    minimize: Responses | None = None
    maximize: Responses | None = None
    subject_to: Sequence[Limit] = ()
    rules: Rules | None = None
    model: ModelLike = "ite-wf"
    solver: Navier | Ritz | None = None
    accept_approximation: bool = False
    a: float | Domain | None = None
    b: float | Domain | None = None
    robust: Robust | None = None

    _objectives: tuple[Quantity, ...] = field(init=False)
    _responses: tuple[Quantity, ...] = field(init=False)
    _names: tuple[str, ...] = field(init=False)
    _rules: Rules = field(init=False)
    _deviations: dict[Quantity, float] = field(init=False)  # of the responses whose limits are robust
    # The search works on variants: plain problems, with one material in each group. A problem is otherwise
    # like its first variant.
    _variants: tuple["Problem", ...] = field(init=False)
    _left_out: tuple[str, ...] = field(init=False)  # why some are missing
    _description: str = field(init=False)
    _layout: Layout = field(init=False)
    _mould: Mould = field(init=False)

    def __post_init__(self) -> None:
        require_x64()
        require_type("stack", self.stack, Stack)
        require_type("plate", self.plate, Plate)
        require_single("plate", self.plate)
        if (self.minimize is None) == (self.maximize is None):
            raise InputError("A Problem takes one of minimize= and maximize=.")
        sense = "minimize" if self.maximize is None else "maximize"
        objectives = as_responses(sense, getattr(self, sense))
        limits = tuple(self.subject_to) if isinstance(self.subject_to, list | tuple) else (self.subject_to,)
        for limit in limits:
            require_type("Each entry of subject_to, such as `jaxplate.Frequency() >= 100`,", limit, Limit)
        rules = Rules() if self.rules is None else self.rules
        require_type("rules", rules, Rules)
        rules = replace(rules, balanced=rules.balanced or self.stack.balanced)
        responses = tuple(dict.fromkeys([*objectives, *(limit.response for limit in limits)]))
        if self.robust is not None:
            require_type("robust", self.robust, Robust)
        set_fields(self, subject_to=limits, **{sense: objectives}, _rules=rules)
        set_fields(self, _objectives=objectives, _responses=responses, _names=distinct_names(responses))
        set_fields(self, _deviations={} if self.robust is None else self.robust._by_response(limits))
        self._split(self._layouts())

    def _layouts(self) -> list[tuple[Variant, Layout]]:
        """Of each variant that can be laid."""
        found, refusals, sides = [], {}, self._sides()
        for variant in variants_of(self.stack):
            try:
                found.append((variant, layable(variant.stack, self._rules, sides)))
            except InputError as error:
                refusals[f"Left out: {variant.description}. {error}"] = error
        if not found:
            raise next(iter(refusals.values()))
        if len(found) == 1 and not any(layout.varies.any() for _, layout in found):
            raise InputError("Nothing in the stack can vary: leave an angle out, or give a range or a list.")
        for _, layout in found:
            self._check(layout)
        set_fields(self, _left_out=tuple(refusals))
        return found

    def _check(self, layout: Layout) -> None:
        heaviest = layout.laminate(layout.extreme(heaviest=True)[0])
        make_setup(heaviest, self.plate, self.model, self.solver)  # refuses what does not fit together
        if any(isinstance(response, Cost) for response in self._responses):
            for material in layout.materials:
                cost_per_volume(material)
        if any(response._needs_density for response in self._responses):
            require_density(heaviest, "mass or frequency")

    def _split(self, layouts: list[tuple[Variant, Layout]]) -> None:
        stacks = [layout.materials for _, layout in layouts]
        # A user's function may read the constants of materials as plain numbers.
        is_apart = len(stacks) == 1 or any(isinstance(response, Response) for response in self._responses)
        variants = []
        for (variant, layout), mould in zip(
            layouts, map(Mould.of, stacks) if is_apart else moulds_for(stacks), strict=True
        ):
            variants.append(own := copy.copy(self))
            set_fields(
                own,
                stack=variant.stack,
                _description=variant.description,
                _layout=layout,
                _mould=mould,
                _variants=(own,),
            )
        first = variants[0]
        set_fields(
            self, _variants=tuple(variants), _description="", _layout=first._layout, _mould=first._mould
        )

    def _sides(self) -> tuple[Domain, ...]:
        """Those of a and b, or none if neither is given."""
        if self.a is None and self.b is None:
            return ()
        given = {side: getattr(self, side) for side in "ab"}
        a, b = (
            as_domain(side, getattr(self.plate, side) if own is None else own) for side, own in given.items()
        )
        smallest = replace(self.plate, a=a.low, b=b.low)  # refuses a point mass that it cannot hold
        for response in self._responses:
            for load in pressure._local_parts() if (pressure := response._load_case.pressure) else ():
                along_x, along_y = load._region(smallest)
                if np.max(along_x) > smallest.a * (1 + 1e-12) or np.max(along_y) > smallest.b * (1 + 1e-12):
                    raise InputError(
                        f"A load of {response.name} lies off the smallest plate that a and b allow."
                    )
        return a, b

    @property
    def _is_uncoupled(self) -> bool:
        return self.stack.symmetry == "symmetric"

    @property
    def _bounded_below(self) -> set[Quantity]:
        """The responses that the search must keep high together with their prerequisites."""
        return {limit.response for limit in self.subject_to if not limit.upper} - set(self._objectives)

    @property
    def _is_solved(self) -> np.ndarray:
        """For each response, whether what the search sees of it depends on the model and the solver."""
        bounded = self._bounded_below

        def is_solved(response: Quantity) -> bool:
            case = response._load_case
            may_curl = case.may_move_a_plate and not self._is_uncoupled
            may_buckle = case.may_compress or (self.plate._is_held and case.environment is not None)
            return response._is_solved or may_curl or (may_buckle and response in bounded)

        return np.array([is_solved(response) for response in self._responses])

    @property
    def _shapes(self) -> list[Plate]:
        """The plate, or its most extreme forms."""
        ends = [(side.low, side.high) for side in self._layout.sides]
        return [replace(self.plate, a=a, b=b) for a, b in product(*ends)] if ends else [self.plate]

    def _restated(
        self,
        objectives: Sequence[Quantity],
        lower_is_better: bool,
        limits: Sequence[Limit],
        kept: Sequence[Limit],
    ) -> "Problem":
        """The same variables to another end. The `kept` limits stay as robust as they are."""
        return replace(
            self,
            minimize=objectives if lower_is_better else None,
            maximize=None if lower_is_better else objectives,
            subject_to=limits,
            robust=self.robust and self.robust._only_for(kept, self.subject_to),
        )

    def _name(self, response: Quantity) -> str:
        return self._names[self._responses.index(response)]

    @property
    def _objective_name(self) -> str:
        names = [self._name(response) for response in self._objectives]
        worst = "greatest" if self.maximize is None else "least"
        return names[0] if len(names) == 1 else f"{worst} of {', '.join(names)}"

    def __repr__(self) -> str:
        lines = [f"Problem: {'minimize' if self.maximize is None else 'maximize'} {self._objective_name}"]
        lines += [f"subject to {limit!r}" for limit in self.subject_to]
        lines += [f"{side} = {getattr(self, side)}" for side in "ab" if getattr(self, side) is not None]
        lines += [
            repr(part) for part in (self.robust, self.rules, self.plate, self.stack) if part is not None
        ]
        return "\n".join(lines)
