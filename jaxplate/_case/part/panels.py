"""A case file with [[panels]]: the checks across its panels, and each panel as a case of its own."""

from typing import Annotated, NamedTuple, Self

from pydantic import Field, PrivateAttr, model_validator

from jaxplate._assess.registry import RESPONSES
from jaxplate._case import plausibility
from jaxplate._case.case import Case
from jaxplate._case.messages import Place
from jaxplate._case.part.schema import MAX_PANELS, PanelTable
from jaxplate._case.requests import Request
from jaxplate._case.tables.clauses import uncovered
from jaxplate._case.tables.fields import Fault, collecting_warnings, suggestion
from jaxplate._case.tables.laminate import LaminateTable
from jaxplate._core.capabilities import Detail, Feature, unbuilt
from jaxplate._errors import InputError


class PanelCase(NamedTuple):
    """One panel as a case of its own, with the shared load cases and limits that apply to it."""

    name: str
    case: Case
    requests: list[Request]


class Part(Case):
    """What `analyze` and `optimize` both read. The case of a panel is a copy with that panel as its plate."""

    panels: Annotated[list[PanelTable], Field(min_length=1, max_length=MAX_PANELS)]

    _panel_cases: list[PanelCase] = PrivateAttr(default_factory=list)
    _panel_index: int | None = PrivateAttr(default=None)  # set in the case of one panel

    @model_validator(mode="before")
    @classmethod
    def _has_no_plate(cls, data: object) -> object:
        if isinstance(data, dict) and "plate" in data:
            raise Fault("not used with [[panels]]: each panel has its own a, b and edges", "plate")
        for detail in (Detail.ZONES, Detail.HOLES, Detail.STIFFENERS):
            if isinstance(data, dict) and detail.value in data:
                raise Fault(str(unbuilt([detail], Feature.BLENDING)), detail.value)
        return data

    @property
    def panel_cases(self) -> list[PanelCase]:
        return self._panel_cases

    @property
    def names(self) -> list[str]:
        return [panel.name or str(number) for number, panel in enumerate(self.panels, start=1)]

    def error(self, message: str, *place: str | int) -> InputError:
        """In the case of a panel, the error names the panel and points at the keys that the panel gives."""
        if (index := self._panel_index) is None:
            return super().error(message, *place)
        return super().error(f"panel {self.names[index]:.60}: {message}", *self._place_in_file(index, place))

    def _place_in_file(self, index: int, place: Place) -> Place:
        """Return where the file has a key that the case of panel `index` has at `place`."""
        panel = self.panels[index]
        shared_loads = len(self.load_cases) - len(panel.load_cases)
        match place:
            case ("plate", *keys):
                return "panels", index, *keys
            case ("load_cases", int(number), *keys) if number >= shared_loads:
                return "panels", index, "load_cases", number - shared_loads, *keys
            case ("limits", str(key)) if getattr(panel.limits, key) is not None:
                return "panels", index, *place
            case ("laminate", "layup") if panel.layup is not None:
                return "panels", index, "layup"
            case ("laminate", str(key)) if key in panel.laminate_keys:
                return "panels", index, *place
        return place

    @property
    def _laminates(self) -> list[LaminateTable]:
        """Those of the panels that come from a deck, which may be that of [laminate]."""
        shared = self.laminate or LaminateTable.model_construct()
        of_panels = (shared.model_copy(update=panel.laminate_keys) for panel in self.panels)
        return [laminate for laminate in of_panels if laminate.nastran is not None]

    def _resolve_plate(self) -> None:
        """[laminate] and the shared load cases are checked with each panel, which may complete them."""
        if self.has_plate:
            super()._resolve_plate()
            return
        materials = [self._specs[name] for name in self.materials]
        self._warnings += plausibility.doubts(materials, None, None, [], self.units)
        for table in (self.laminate, *(panel.laminate for panel in self.panels)):
            if table is not None and table.nastran is not None:
                self._reading.locate(table.nastran)  # no output may replace a deck, even one that is not read

    def _check_details(self) -> None:
        detail = self.details[0]
        raise Fault(str(unbuilt([detail], Feature.BLENDING)), *self._place_of_detail(detail))

    def _check_shared_tables(self) -> None:
        names, seen = self.names, set()
        for index, name in enumerate(names):
            if name in seen:
                raise self.error(f"two panels are named {name!r:.60}", "panels", index, "name")
            seen.add(name)
        for index, (name, panel) in enumerate(zip(names, self.panels, strict=True)):
            for other in panel.neighbours:
                if other == name:
                    raise self.error("a panel is not its own neighbour", "panels", index, "neighbours")
                if other not in seen:
                    message = f"no panel is named {other!r:.60}; {suggestion(other, names):.200}"
                    raise self.error(message, "panels", index, "neighbours")
        if self.limits.model_dump()["mass"] is not None:
            message = "the mass of the whole part cannot be limited; a panel may limit its own"
            raise self.error(message, "limits", "mass")

    def _case_of_panel(self, index: int, laminate: LaminateTable | None) -> Self:
        """Return a panel with the shared loads and limits, checked as a file with one plate is."""
        panel = self.panels[index]
        loads = [
            load.model_copy(update={"name": load.name or f"load {number}"})
            for number, load in enumerate([*self.load_cases, *panel.load_cases], start=1)
        ]
        panel_limits = {key: limit for key, limit in panel.limits if limit is not None}
        for key, limit in panel_limits.items():
            self._require_a_clear_replacement(index, key, limit)
        limits = self.limits.model_copy(update=panel_limits)
        case = self.model_copy(
            update={"plate_table": panel, "laminate": laminate, "load_cases": loads, "limits": limits}
        )
        case._panel_index, case._warnings = index, list(self.warnings)
        with collecting_warnings() as doubts:
            try:
                case._require_distinct_load_names()
                case._resolve_plate()
            except Fault as fault:
                raise case.error(str(fault), *fault.place) from None
        case.warnings[:] = dict.fromkeys([*case.warnings, *doubts])
        unloaded = [key for key, definition in RESPONSES.items() if not definition._cases(loads)]
        for key in (key for key in unloaded if key in panel_limits):
            raise self.error(f"this limit needs {RESPONSES[key]._needs_load}", "panels", index, "limits", key)
        # A shared limit passes over the panels that have no load for it.
        return case.model_copy(update={"limits": limits.model_copy(update=dict.fromkeys(unloaded))})

    def _require_a_clear_replacement(self, index: int, key: str, limit: object) -> None:
        place = "panels", index, "limits", key
        if lacking := uncovered(RESPONSES[key], limit, getattr(self.limits, key)):
            raise self.error(f"this replaces the whole of limits.{key}, so give `{lacking}` too", *place)
        for load in self.load_cases:
            if key in load.limits.model_fields_set and getattr(load.limits, key) != limit:
                message = (
                    f"the shared load case {load.name!r} has its own `{key}`, and only one of the two can "
                    "hold: give the load case to each panel, with the limit that it needs there"
                )
                raise self.error(message, *place)

    def _require_loads_for_shared_limits(self) -> None:
        for key in self.limits.model_dump(exclude_none=True):
            if all(getattr(panel.case.limits, key) is None for panel in self.panel_cases):
                raise self.error(f"this limit needs a panel with {RESPONSES[key]._needs_load}", "limits", key)
