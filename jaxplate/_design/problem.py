"""A design problem: a stack, a plate, an objective and limits."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import product

import numpy as np

from jaxplate._analysis.arguments import make_setup
from jaxplate._assess.design_responses import Cost, cost_per_volume
from jaxplate._assess.method import Method
from jaxplate._assess.quantity import Limit, Quantity
from jaxplate._assess.responses import Responses, as_responses
from jaxplate._core.capabilities import Detail, Feature, require_built
from jaxplate._core.checks import require_x64
from jaxplate._core.laminate import require_density
from jaxplate._core.plain import require_type
from jaxplate._core.plate import Plate
from jaxplate._core.pytree import set_fields
from jaxplate._design.approximation.method import search_method
from jaxplate._design.direct.details import DesignedDetail, PadUp, Steered, Stiffened, Tapered
from jaxplate._design.direct.space import DetailSpace
from jaxplate._design.requirements import Requirements
from jaxplate._design.robust import Robust
from jaxplate._design.space.domains import Domain, as_domain
from jaxplate._design.space.layout import Layout
from jaxplate._design.space.rules import Rules
from jaxplate._design.space.spaces import layable
from jaxplate._design.space.stack import Stack
from jaxplate._design.space.variants import variants_of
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
    `robust` makes limits hold despite scatter. `details` lists a `Steered`, a `Tapered`, and any `PadUp`
    and `Stiffened` to design with the stack.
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
    details: Sequence[DesignedDetail] = ()

    _requirements: Requirements = field(init=False)
    _rules: Rules = field(init=False)
    _deviations: dict[Quantity, float] = field(init=False)  # of the responses whose limits are robust
    _layouts: tuple[tuple[str, Layout], ...] = field(init=False)  # one for each choice of materials, named
    _left_out: tuple[str, ...] = field(init=False)  # why some choices are missing
    _details_space: DetailSpace | None = field(init=False)  # if the plate has or gets many stacks

    def __post_init__(self) -> None:
        require_x64()
        require_type("stack", self.stack, Stack)
        require_type("plate", self.plate, Plate)
        self.plate._require_single()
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
        if self.robust is not None:
            require_type("robust", self.robust, Robust)
        set_fields(self, subject_to=limits, **{sense: objectives}, _rules=rules)
        set_fields(
            self,
            _requirements=Requirements(
                self.plate, objectives, self.maximize is None, limits, bool(self.details)
            ),
        )
        set_fields(self, _deviations={} if self.robust is None else self.robust._by_response(limits))
        details = tuple(self.details) if isinstance(self.details, list | tuple) else (self.details,)
        for detail in (own for own in details if not isinstance(own, DesignedDetail)):
            raise InputError(
                f"details takes a PadUp, a Steered, a Stiffened or a Tapered, got {type(detail).__name__}."
            )
        set_fields(self, details=details, _details_space=None)
        if self.a is not None or self.b is not None:
            self._require(Feature.SIDES_THAT_VARY)
        if self.robust is not None:
            self._require(Feature.ROBUST_DESIGN)
        if details or self.plate._has_many_stacks:
            self._lay_details()
        else:
            self._lay_variants()

    def _require(self, feature: Feature) -> None:
        """Raise `InputError` if `feature` is not built for the details that the plate has, or will get."""
        kinds = {
            PadUp: Detail.ZONES,
            Steered: Detail.STEERING,
            Tapered: Detail.TAPER,
            Stiffened: Detail.STIFFENERS,
        }
        self.plate._require(feature)
        require_built([kinds[type(detail)] for detail in self.details], feature)

    def _lay_details(self) -> None:
        space = DetailSpace(self.stack, self.plate, self.details, self._rules)
        set_fields(self, _details_space=space, _layouts=(("", space.slots.layout),), _left_out=())

    def _lay_variants(self) -> None:
        layouts, refusals, sides = [], {}, self._sides()
        for variant in variants_of(self.stack):
            try:
                layouts.append((variant.description, layable(variant.stack, self._rules, sides)))
            except InputError as error:
                refusals[f"Left out: {variant.description}. {error}"] = error
        if not layouts:
            raise next(iter(refusals.values()))
        if len(layouts) == 1 and not layouts[0][1].varies.any():
            raise InputError("Nothing in the stack can vary: leave an angle out, or give a range or a list.")
        for _, layout in layouts:
            self._check(layout)
        set_fields(self, _layouts=tuple(layouts), _left_out=tuple(refusals))

    def _check(self, layout: Layout) -> None:
        heaviest = layout.laminate(layout.extreme(heaviest=True)[0])
        make_setup(heaviest, self.plate, self.model, self.solver)  # refuses what does not fit together
        if any(isinstance(response, Cost) for response in self._requirements.responses):
            for material in layout.materials:
                cost_per_volume(material)
        if any(response._needs_density for response in self._requirements.responses):
            require_density(heaviest, "mass or frequency")

    def _sides(self) -> tuple[Domain, ...]:
        """Those of a and b, or none if neither is given."""
        if self.a is None and self.b is None:
            return ()
        given = {side: getattr(self, side) for side in "ab"}
        a, b = (
            as_domain(side, getattr(self.plate, side) if own is None else own) for side, own in given.items()
        )
        smallest = replace(self.plate, a=a.low, b=b.low)  # refuses a point mass that it cannot hold
        for response in self._requirements.responses:
            for load in pressure._local_parts() if (pressure := response._load_case.pressure) else ():
                along_x, along_y = load._region(smallest)
                if np.max(along_x) > smallest.a * (1 + 1e-12) or np.max(along_y) > smallest.b * (1 + 1e-12):
                    raise InputError(
                        f"A load of {response.name} lies off the smallest plate that a and b allow."
                    )
        return a, b

    @property
    def _shapes(self) -> list[Plate]:
        """The plate, or its most extreme forms."""
        ends = [(side.low, side.high) for side in self._layouts[0][1].sides]
        return [replace(self.plate, a=a, b=b) for a, b in product(*ends)] if ends else [self.plate]

    def _search_method(self, layout: Layout) -> Method:
        given, responses = Method(self.model, self.solver), self._requirements.responses
        return search_method(given, self.accept_approximation, responses, layout, self._shapes)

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

    def __repr__(self) -> str:
        sense = "minimize" if self.maximize is None else "maximize"
        lines = [f"Problem: {sense} {self._requirements.objective_name}"]
        lines += [f"subject to {limit!r}" for limit in self.subject_to]
        lines += [f"{side} = {getattr(self, side)}" for side in "ab" if getattr(self, side) is not None]
        lines += [
            repr(part)
            for part in (self.robust, self.rules, self.plate, self.stack, *self.details)
            if part is not None
        ]
        return "\n".join(lines)
