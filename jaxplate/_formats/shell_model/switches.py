"""A model's constraints as Abaqus and CalculiX take them: in the global axes, with one set of equations.

The stresses and the modes of a curved or a stiffened plate are held in different ways, and these programs
can change only the fixed freedoms from step to step. So an equation that holds in one step alone gets one
more term, the displacement of a spare node. That is its switch: it is fixed in that step, and else free.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxplate._formats.shell_model.constraints import Constraints, Equation, Freedom, U
from jaxplate._formats.shell_model.surface import local_axes

_CANCELLED = 1e-9  # a sum of factors, as a share of the greatest of them

Row = tuple[tuple[Freedom, float], ...]


class Switched(NamedTuple):
    constraints: Constraints  # those of every step
    switches: range = range(0)  # the spare nodes
    for_stresses: frozenset[Freedom] = frozenset()
    for_modes: frozenset[Freedom] = frozenset()


def switched(
    stresses: Constraints, modes: Constraints, turns: Float[np.ndarray, "node"], first_switch: int
) -> Switched:
    """Combine two sets of constraints, whose freedoms are in the axes that `turns` gives each node."""
    stress_rows, mode_rows = _rows(stresses), _rows(modes)
    system = _Elimination(local_axes(turns), first_switch)
    for row in (row for row in stress_rows if row in mode_rows):
        system.eliminate(system.reduced(row), row[0][0])
    for_stresses: set[Freedom] = set()
    for row in (row for row in stress_rows if row not in mode_rows):
        for_stresses |= system.switch(system.reduced(row), row[0][0])
    for_modes: set[Freedom] = set()
    for row in (row for row in mode_rows if row not in stress_rows):
        terms = {
            freedom: factor for freedom, factor in system.reduced(row).items() if freedom not in for_modes
        }
        if terms.keys() <= for_stresses:
            # The stresses obey this row too, through other rows of their own.
            system.eliminate(terms, row[0][0])
        else:
            for_modes |= system.switch(terms, row[0][0])
    switches = range(first_switch, system.next_switch)
    return Switched(
        system.constraints(), switches, frozenset(for_stresses - system.solved.keys()), frozenset(for_modes)
    )


def _rows(constraints: Constraints) -> dict[Row, None]:
    fixed = [((freedom, 1.0),) for freedom in sorted(constraints.fixed)]
    return dict.fromkeys(fixed + [tuple(equation.items()) for equation in constraints.equations])


class _Elimination:
    """Gaussian elimination, one equation at a time."""

    def __init__(self, axes: Float[np.ndarray, "node 3 3"], first_switch: int) -> None:
        self._axes, self._first_switch, self.next_switch = axes, first_switch, first_switch
        self.solved: dict[Freedom, Equation] = {}  # each eliminated freedom, as a sum of others

    def reduced(self, row: Row) -> Equation:
        """Return a row in the global axes, and in the freedoms that are not yet eliminated."""
        pending = [
            ((node, way - way % 3 + axis), factor * cosine)
            for (node, way), factor in row
            for axis, cosine in enumerate(self._axes[node, way % 3].tolist())
            if cosine
        ]
        parts: dict[Freedom, list[float]] = {}
        while pending:
            freedom, factor = pending.pop()
            if freedom in self.solved:
                pending += [(other, factor * share) for other, share in self.solved[freedom].items()]
            else:
                parts.setdefault(freedom, []).append(factor)
        return {
            freedom: sum(factors)
            for freedom, factors in sorted(parts.items())
            if abs(sum(factors)) > _CANCELLED * max(map(abs, factors))
        }

    def eliminate(self, terms: Equation, preferred: Freedom, among: Iterable[Freedom] = ()) -> None:
        """Solve for the greatest term, if possible at the node of `preferred` and of its kind."""

        def merit(freedom: Freedom) -> tuple[bool, bool, float]:
            return freedom[1] // 3 == preferred[1] // 3, freedom[0] == preferred[0], abs(terms[freedom])

        if terms:
            pivot = max(among or terms, key=merit)
            self.solved[pivot] = {other: -terms[other] / terms[pivot] for other in terms if other != pivot}

    def switch(self, terms: Equation, preferred: Freedom) -> set[Freedom]:
        """Add an equation with a new switch and return that, unless earlier switches already imply it."""
        own = [freedom for freedom in terms if freedom[0] < self._first_switch]
        if not own:
            return set()
        switch, self.next_switch = (self.next_switch, U), self.next_switch + 1
        self.eliminate(terms | {switch: -1.0}, preferred, own)
        return {switch}

    def constraints(self) -> Constraints:
        constraints = Constraints()
        # Backwards, so that each equation leaves out the freedoms which later ones fix.
        for pivot, others in reversed(self.solved.items()):
            constraints.require([(pivot, -1.0), *others.items()])
        constraints.equations.reverse()
        return constraints
