"""The panels of a part, and which of them meet."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from jaxplate._assess.quantity import Limit
from jaxplate._core.capabilities import Feature
from jaxplate._core.checks import require_single
from jaxplate._core.plain import require_type
from jaxplate._core.plate import Plate
from jaxplate._core.pytree import set_fields
from jaxplate._errors import InputError, unknown_name


@dataclass(frozen=True, eq=False)
class Panel:
    """One plate of a part, with its own `limits`, which hold its loads.

    `neighbours` names the panels that it shares an edge with. It is enough that one of the two says so.
    All panels have the same x axis and the same bottom face, so that a ply keeps its angle across them.
    """

    name: str
    plate: Plate
    limits: Sequence[Limit] = ()
    _: KW_ONLY
    neighbours: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"The name of a Panel must be some text, got {self.name!r:.60}.")
        require_type(f"The plate of panel {self.name!r}", self.plate, Plate)
        self.plate._require(Feature.BLENDING)
        require_single(f"The plate of panel {self.name!r}", self.plate)
        limits, neighbours = _as_tuple(self.limits), _as_tuple(self.neighbours)
        for limit in limits:
            example = "such as `jaxplate.Frequency() >= 100`"
            require_type(f"Each limit of panel {self.name!r}, {example},", limit, Limit)
        for neighbour in neighbours:
            if not isinstance(neighbour, str):
                raise InputError(f"The neighbours of panel {self.name!r} are names, got {neighbour!r:.60}.")
        if self.name in neighbours:
            raise InputError(f"Panel {self.name!r} names itself as a neighbour.")
        set_fields(self, limits=limits, neighbours=neighbours)

    @property
    def _area(self) -> float:
        return float(self.plate.a * self.plate.b)


def _as_tuple(given: object) -> tuple:
    return tuple(given) if isinstance(given, list | tuple) else (given,)


def checked_panels(given: object) -> tuple[Panel, ...]:
    panels = _as_tuple(given)
    names: set[str] = set()
    for panel in panels:
        require_type("Each of panels", panel, Panel)
        if panel.name in names:
            raise InputError(f"Two panels have the name {panel.name!r}.")
        names.add(panel.name)
    if not any(panel.limits for panel in panels):
        raise InputError("No panel has a limit, so there is nothing to design for.")
    return panels


def borders_of(panels: Sequence[Panel]) -> np.ndarray:
    """Each pair of neighbours once, as places in `panels`, shape (borders, 2)."""
    place = {panel.name: index for index, panel in enumerate(panels)}
    pairs = set()
    for index, panel in enumerate(panels):
        for name in panel.neighbours:
            if name not in place:
                raise unknown_name(f"neighbour of panel {panel.name!r}", name, place)
            pairs.add((min(index, place[name]), max(index, place[name])))
    return np.array(sorted(pairs), int).reshape(-1, 2)


def patches(is_member: np.ndarray, borders: np.ndarray) -> list[np.ndarray]:
    """The places of the members, in sets that hang together across borders."""
    first, second = borders[is_member[borders].all(axis=1)].T
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(len(is_member),) * 2)
    labels = connected_components(graph, directed=False)[1]
    return [np.flatnonzero(labels == label) for label in np.unique(labels[is_member])]
