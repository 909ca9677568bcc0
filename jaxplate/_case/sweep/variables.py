"""What a sweep may vary, by name."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from jaxplate._case.sweep.schema import SweepCase
from jaxplate._case.tables.fields import suggestion
from jaxplate._case.tables.loads import CHANGES
from jaxplate._case.tables.specs import MaterialSpec
from jaxplate._core.allowables import STRENGTHS
from jaxplate._core.capabilities import Feature, takes
from jaxplate._core.names import Kind
from jaxplate._core.service_data import ALPHAS, BETAS
from jaxplate._errors import InputError


@dataclass(frozen=True)
class Variable:
    """A column of a sweep.

    `plies` count from 1, and a negative one takes the opposite angle. `owner` is the name of a material
    or a load case, and `key` the value that changes in it.
    """

    name: str
    target: Literal["layup", "angle", "thickness", "plate", "material", "load"]
    kind: Kind | None = None
    plies: tuple[int, ...] = ()
    owner: str | None = None
    key: str = ""

    @property
    def is_positive(self) -> bool:
        return self.target != "load" and self.kind not in (None, "angle", "expansion")

    def sets_thickness(self, ply: int, name: str | None, material: MaterialSpec) -> bool:
        if self.target != "thickness":
            return False
        if self.plies:
            return ply in self.plies
        if self.owner is not None:
            return material.name == self.owner
        return name is None or not (material.core or material.thickness)  # ply_thickness


def folded(name: str) -> str:
    """The spelling under which `Angle 1`, `angle1` and `angle_1` are one name."""
    return re.sub(r"[\s_-]", "", name).casefold()


class Catalogue:
    """Every variable of one case."""

    def __init__(self, case: SweepCase) -> None:
        self._case = case
        count = len(case.plies.angles)
        self.free_plies = range(1, ((count + 1) // 2 if case.sweep.mirror else count) + 1)
        if case.sweep.mirror:
            self._require_symmetry()
        self._variables = {folded(variable.name): variable for variable in self._standard()}
        for name, plies in case.sweep.angles.items():
            if folded(name) in self._variables or folded(name) in ("angles", "thicknesses", "row", "status"):
                raise case.error("this name is taken: choose another", "sweep", "angles", name)
            if not plies or not all(abs(ply) in self.free_plies for ply in plies):
                message = (
                    f"list plies from 1 to {self.free_plies[-1]}, with a minus sign for the opposite angle"
                )
                raise case.error(message, "sweep", "angles", name)
            self._variables[folded(name)] = Variable(name, "angle", "angle", self._mirrored(plies))

    def __contains__(self, name: str) -> bool:
        return folded(name) in self._variables

    def find(self, name: str) -> Variable:
        if name in self:
            return self._variables[folded(name)]
        if re.fullmatch(r"(angle|thickness)\d+", folded(name)):
            half = "the lower half of " if self._case.sweep.mirror else ""
            raise InputError(
                f"{half}the laminate has plies 1 to {self.free_plies[-1]}, so there is no {name!r}"
            )
        known = [v.name for v in self._variables.values() if not re.fullmatch(r"\w+_(?!1$)\d+", v.name)]
        raise InputError(f"{name!r:.60} is not a variable of this case; {suggestion(name, known)}")

    def check_together(self, variables: Sequence[Variable]) -> None:
        """Refuse two variables that set one value."""
        plies, setters = self._case.plies, dict[object, Variable]()
        by_ply = [variable.name for variable in variables if variable.plies]
        has_layups = any(variable.target == "layup" for variable in variables)
        if by_ply and has_layups:
            raise InputError(f"{by_ply[0]} cannot vary together with layup, which changes the plies")
        if has_layups and (self._case.laminate is None or self._case.laminate.layup is None):
            raise InputError("layup can vary only if [laminate] has a layup code, not a deck")
        for variable in variables:
            places: list[object] = [abs(ply) for ply in variable.plies] or [(variable.owner, variable.key)]
            if variable.target == "thickness":
                layers = enumerate(zip(plies.names, plies.materials, strict=True), start=1)
                places = [ply for ply, layer in layers if variable.sets_thickness(ply, *layer)]
                if not (places or has_layups):
                    raise InputError(f"{variable.name} sets the thickness of no ply of this laminate")
            for place in places:
                if (other := setters.get((variable.target, place))) is not None:
                    twice = f"{other.name} and {variable.name} set the same value"
                    raise InputError(f"{variable.name} is given twice" if other is variable else twice)
                setters[variable.target, place] = variable

    def _standard(self) -> Iterator[Variable]:
        case = self._case
        yield Variable("layup", "layup")
        for ply in self.free_plies:
            yield Variable(f"angle_{ply}", "angle", "angle", self._mirrored([ply]))
            yield Variable(f"thickness_{ply}", "thickness", "length", self._mirrored([ply]))
        yield Variable("ply_thickness", "thickness", "length")
        yield from (Variable(key, "plate", "length", key=key) for key in ("a", "b"))
        if case.has_plate and case.plate.imperfection:
            yield Variable("imperfection", "plate", "length", key="imperfection")
        if case.has_plate and isinstance(case.plate.rotational_stiffness, float):
            yield Variable("rotational_stiffness", "plate", "force", key="rotational_stiffness")
        for material in case.plies.distinct_materials:
            yield Variable(f"{material.name}.thickness", "thickness", "length", owner=material.name)
            for key in (*material.free_constants, "rho", *(k for k in STRENGTHS if k in material.strength)):
                kind: Kind | None = None if key.startswith("nu") else "density" if key == "rho" else "stress"
                yield Variable(f"{material.name}.{key}", "material", kind, owner=material.name, key=key)
            in_service = [key for key in (*ALPHAS, *BETAS) if key in material.expansion]
            for key in in_service + ["loss_factor"] * isinstance(material.loss_factor, float):
                kind = "expansion" if key in ALPHAS else None
                yield Variable(f"{material.name}.{key}", "material", kind, owner=material.name, key=key)
        for load in case.load_cases:
            for key in (key for key in CHANGES if getattr(load, key)):
                name = key if len(case.load_cases) == 1 else f"{load.name}.{key}"
                yield Variable(
                    name, "load", None if key == "moisture" else "temperature", owner=load.name, key=key
                )
            for key in (
                *(["pressure"] if load.pressure else []),
                *(load.edge_forces if load.stretches else []),
            ):
                if key != "Nxy" or takes(case.analysis.solver_name, Feature.SHEAR_LOAD):
                    name = key if len(case.load_cases) == 1 else f"{load.name}.{key}"
                    kind = "pressure" if key == "pressure" else "line_load"
                    yield Variable(name, "load", kind, owner=load.name, key=key)

    def _mirrored(self, plies: Sequence[int]) -> tuple[int, ...]:
        beyond = len(self._case.plies.angles) + 1
        images = [(beyond if ply > 0 else -beyond) - ply for ply in plies] if self._case.sweep.mirror else []
        return tuple(dict.fromkeys([*plies, *images]))

    def _require_symmetry(self) -> None:
        plies = self._case.plies
        layers = list(zip(plies.materials, plies.angles, plies.thicknesses, strict=True))
        if layers != layers[::-1]:
            raise self._case.error(f"needs a symmetric laminate, and {plies.code} is not", "sweep", "mirror")
