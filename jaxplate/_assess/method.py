"""How a plate is analysed."""

from dataclasses import replace
from typing import NamedTuple

from jaxplate._analysis.sampling import DEFAULT_POINTS
from jaxplate._section.models import ModelLike
from jaxplate._solvers.options import Navier, Ritz, as_pair


class Method(NamedTuple):
    """The settings of an analysis. A `model` or a `solver` of None leaves the choice to `assess`."""

    model: ModelLike | None
    solver: Navier | Ritz | None
    points: int = DEFAULT_POINTS  # along each side, at which strength is judged
    modes: int = 1  # to find, even if fewer are judged
    is_uncoupled: bool = False  # a promise that B = 0, which a traced laminate cannot show
    is_checked: bool = True  # against the refined model, where that may differ
    is_rough: bool = False  # for a search: iterations stop early, and a buckled plate still has a deflection
    band_modes: int = 0  # the least for a band, which cannot be counted for a traced laminate

    @property
    def plate_model(self) -> ModelLike:
        return "ite-wf" if self.model is None else self.model

    @property
    def terms(self) -> tuple[int, int] | None:
        return None if self.solver is None or self.solver.terms is None else as_pair(self.solver.terms)

    @property
    def default_solver(self) -> Navier | None:
        """The same kind of solver as this one, with its terms left open."""
        return replace(self.solver, terms=None) if isinstance(self.solver, Navier) else None

    def in_the_room_of(self, finer: "Method") -> "Method":
        """Return this method padded to the size of `finer`: slower to run, with nothing more to compile."""
        if isinstance(self.solver, Ritz) and isinstance(finer.solver, Ritz):
            return self._replace(solver=self.solver._in_the_room_of(finer.solver))
        return self

    def __str__(self) -> str:
        model = self.plate_model if isinstance(self.plate_model, str) else type(self.model).__name__
        if isinstance(self.solver, Ritz):
            return f"{model}, Ritz {'×'.join(map(str, as_pair(self.solver.terms)))}"
        return f"{model}, Navier"
