"""Warnings for magnitudes that are legal but betray mixed units."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from jaxplate._case.tables.details import HoleTable
from jaxplate._case.tables.loads import LoadCase
from jaxplate._case.tables.settings import PlateTable
from jaxplate._case.tables.specs import Layup, MaterialSpec
from jaxplate._case.units.system import Units
from jaxplate._case.units.temperatures import ABSOLUTE_ZERO, KELVIN
from jaxplate._core.names import NARROW_STRIP, USUAL_LAYERS, USUAL_PLIES, USUAL_SIDES, Kind

# What real materials and parts span, in SI units.
_MODULUS = (5e4, 1.3e12)  # soft rubber to diamond
_PLY_MODULUS = (5e8, 1.3e12)
_CORE_MODULUS = (1e6, 3e10)  # the softest structural foam to end-grain balsa and dense honeycomb
_DENSITY = (8.0, 23e3)
_SLENDERNESS = (2.0, 1e4)
_STIFFEST_TO_SOFTEST = 400.0
_FAILURE_STRAIN = (2e-4, 0.5)
_MOST_PLY_STRAIN = 0.1
_HEAVIEST_SOFT_SOLID = 1500.0
# The most loss of a material above each modulus: metals and composites, foams and plastics, and rubbers.
_MOST_LOSS = ((5e9, 0.2), (5e7, 1.0), (0.0, 3.0))
_DEEPEST_BOW = 0.1  # of the shorter side; von Kármán's theory is for shallow shapes
_COLDEST_IN_KELVIN = 200.0  # a smaller number of kelvin is hardly meant as the temperature itself
_MOST_EXPANSION = 1e-3  # three times that of a rubber
_MODULUS_OF = {"Xt": "E1", "Xc": "E1", "Yt": "E2", "Yc": "E2", "S12": "G12", "S13": "G13", "S23": "G23"}
_DETAIL = (5e-4, USUAL_SIDES[1])  # the size of a zone, a hole, a support or a stiffener
_RADIUS = (USUAL_SIDES[0], 200.0)  # a thin tube to the cover of a large wing
_NOTCH_DISTANCE = (1e-4, 0.03)  # Whitney and Nuismer's, for fine tapes to coarse fabrics
_MOST_TAPER = 20.0
_MOST_OF_LOADS = 10  # a table in the wrong unit would bring a doubt for each row


def doubts(
    materials: Sequence[MaterialSpec],
    plies: Layup | None,
    plate: PlateTable | None,
    load_cases: Sequence[LoadCase],
    units: Units,
) -> list[str]:
    of_details = plate.variation.materials if plate else []
    every = list(dict.fromkeys([*materials, *(plies.materials if plies else ()), *of_details]))
    found = [doubt for material in every for doubt in _doubts_in_every_condition(material, units)]
    for key in ("a", "b") if plate else ():
        found += _outside(f"plate.{key}", getattr(plate, key), USUAL_SIDES, "length", units)
    found += _bow_doubts(plate, units) if plate else ()
    found += _detail_doubts(plate, units) if plate else ()
    in_use = list(dict.fromkeys([*plies.materials, *of_details])) if plies else every
    of_loads = [doubt for case in load_cases for doubt in _temperature_doubts(case, in_use)]
    if plies is not None:
        found += _stack_doubts(plies, units)
        found += _proportion_doubts(plies, plate) if plate else ()
        of_loads += [doubt for case in load_cases for doubt in _load_doubts(case, plies, units)]
    found += of_loads[:_MOST_OF_LOADS]
    if more := of_loads[_MOST_OF_LOADS:]:
        found.append(f"the same goes for {len(more)} more load cases")
    return list(dict.fromkeys(found))


def thickness_doubts(name: str, thickness: float, material: MaterialSpec, units: Units) -> list[str]:
    return _outside(name, thickness, USUAL_PLIES if _is_fibrous(material) else USUAL_LAYERS, "length", units)


def _outside(name: str, value: float, span: tuple[float, float], kind: Kind, units: Units) -> list[str]:
    if span[0] <= value <= span[1]:
        return []
    usual = f"{units.show(span[0], kind)} to {units.show(span[1], kind)}"
    return [f"{name} is {units.show(value, kind)}, outside the usual {usual}: check its unit"]


def _is_fibrous(material: MaterialSpec) -> bool:
    return not material.core and material.constants["E1"] != material.constants["E3"]


def _doubts_in_every_condition(material: MaterialSpec, units: Units) -> Iterator[str]:
    yield from (usual := list(_material_doubts(material, units)))
    for name, own in material.conditions.items():
        yield from (f"{name}: {doubt}" for doubt in _material_doubts(own, units) if doubt not in usual)


def _material_doubts(material: MaterialSpec, units: Units) -> Iterator[str]:
    constants, label = material.constants, f"material {material.name!r}"
    moduli = {name: value for name, value in constants.items() if name[0] in "EG"}
    stiffest, softest = max(moduli, key=moduli.__getitem__), min(moduli, key=moduli.__getitem__)
    solid = _is_fibrous(material) or _HEAVIEST_SOFT_SOLID < (material.rho or 0) < _DENSITY[1]
    span = _CORE_MODULUS if material.core else _PLY_MODULUS if solid else _MODULUS
    yield from _outside(f"{label}: {stiffest}", moduli[stiffest], span, "stress", units)
    if material.core:  # a honeycomb has almost no stiffness in its plane
        softest = min("E3", "G13", "G23", key=moduli.__getitem__)
    if moduli[stiffest] > _STIFFEST_TO_SOFTEST * moduli[softest]:
        ratio = moduli[stiffest] / moduli[softest]
        yield f"{label}: {stiffest} is {ratio:.3g} times {softest}: check that their units agree"
    if material.rho is not None:
        yield from _outside(f"{label}: rho", material.rho, _DENSITY, "density", units)
    for name, value in material.expansion.items():
        if name.startswith("alpha") and abs(value) > _MOST_EXPANSION:
            yield f'{label}: {name} is {value:g} per kelvin: write millionths as "{value:g} ppm/K"'
    loss = _greatest_loss(material.loss_factor)
    if loss > (most := next(most for modulus, most in _MOST_LOSS if moduli[stiffest] > modulus)):
        typed = loss / 2 if "damping_ratio" in material.typed_keys else loss
        yield (
            f"{label}: a loss factor of {loss:g} is {loss:.0%}, and a material this stiff has under "
            f'{most:g}: write a percentage as "{typed:g} %"'
        )
    most_strain = _MOST_PLY_STRAIN if _is_fibrous(material) else _FAILURE_STRAIN[1]
    odd = []
    for name, value in material.strength.items():
        if name in _MODULUS_OF and (name in ("S13", "S23") or not material.core):
            if not _FAILURE_STRAIN[0] <= value / moduli[_MODULUS_OF[name]] <= _FAILURE_STRAIN[1]:
                odd.append(f"{name} / {_MODULUS_OF[name]} = {value / moduli[_MODULUS_OF[name]]:.3g}")
        elif name[0] in "eg" and value > most_strain:
            yield f'{label}: the strain {name} is {value:g}: write a percentage as "{value:g} %"'
    if odd:
        yield f"{label}: {', '.join(odd)}: check the units of strengths and moduli"


def _greatest_loss(given: object) -> float:
    if isinstance(given, Mapping):
        given = [values for key, values in given.items() if key not in ("frequencies", "stiffening")]
    if isinstance(given, list):
        return max(map(_greatest_loss, given))
    return given if isinstance(given, float) else 0.0


def _bow_doubts(plate: PlateTable, units: Units) -> Iterator[str]:
    bow, side = abs(plate.imperfection or 0.0), min(plate.a, plate.b)
    if bow > _DEEPEST_BOW * side:
        yield (
            f"plate.imperfection is {units.show(bow, 'length')}, {bow / side:.3g} times the shorter side, "
            f"and the theory is for a bow below {_DEEPEST_BOW:g} of it: check its unit"
        )


def hole_doubts(name: str, hole: HoleTable, units: Units) -> Iterator[str]:
    yield from _outside(f"{name}: its diameter", min(hole.diameter), _DETAIL, "length", units)
    if distance := hole.point_distance or hole.average_distance:
        yield from _outside(f"{name}: its distance", distance, _NOTCH_DISTANCE, "length", units)
    if hole.width and (diameters := hole.width / hole.diameter[0]) < NARROW_STRIP * (1 - 1e-12):
        yield f"the width is {diameters:.3g} diameters: below {NARROW_STRIP:g}, its correction is rough"


def _detail_doubts(plate: PlateTable, units: Units) -> Iterator[str]:
    if plate.radius is not None:
        yield from _outside("plate.radius", plate.radius, _RADIUS, "length", units)
    for label, plies in plate.variation.stacks:
        yield from (f"{label}: {doubt}" for doubt in _stack_doubts(plies, units))
    for stiffener in plate.variation.stiffeners:
        # A wall that is thicker than it is wide is no plate.
        usual = sum(stiffener.plies.thicknesses), max(plate.a, plate.b)
        for key, size in stiffener.sizes.items():
            yield from _outside(f"stiffener {stiffener.name}: its {key}", size, usual, "length", units)
    for zone in plate.variation.zones:
        for axis, (start, end) in zip("xy", (zone.x, zone.y), strict=True):
            yield from _outside(
                f"zone {zone.name}: its length along {axis}", end - start, _DETAIL, "length", units
            )
    for number, hole in enumerate(plate.variation.holes, start=1):
        yield from hole_doubts(f"hole {number}", hole, units)
    for number, support in enumerate(plate.supports, start=1):
        usual = _DETAIL[0], min(plate.a, plate.b)
        yield from _outside(f"support {number}: its diameter", support.diameter, usual, "length", units)
    tapered = plate.variation.taper.plies if plate.variation.taper else ()
    if (most := max((max(row) for ply in tapered for row in ply), default=0.0)) > _MOST_TAPER:
        yield f'the taper makes a ply {most:g} times as thick: write a percentage as "{most:g} %"'


def _temperature_doubts(case: LoadCase, materials: Sequence[MaterialSpec]) -> Iterator[str]:
    """Beside a stress-free temperature, a change is easily taken for the temperature itself."""
    scale = getattr(case.temperature, "scale", KELVIN)
    typed = case.temperature / scale.degree
    coldest = _COLDEST_IN_KELVIN if scale is KELVIN else scale.reading(ABSOLUTE_ZERO)
    if not typed or typed < coldest:
        return
    for celsius in dict.fromkeys(material.expansion.get("reference_temperature") for material in materials):
        if celsius is not None and (reference := scale.reading(celsius)):
            yield (
                f"{case.name}: temperature is taken as a change of {typed:+.5g} {scale.name}, from the "
                f"reference_temperature of {reference:.5g} {scale.name} to {reference + typed:.5g} "
                f"{scale.name}. If the plate is at {typed:.5g} {scale.name}, write "
                f'"{(typed - reference) * scale.degree:.5g} K"'
            )


def _stack_doubts(plies: Layup, units: Units) -> Iterator[str]:
    for material in plies.distinct_materials:
        own = [t for t, other in zip(plies.thicknesses, plies.materials, strict=True) if other is material]
        for thickness in (min(own), max(own)):
            yield from thickness_doubts(
                f"the thickness of a layer of {material.name!r}", thickness, material, units
            )
    for (name, material), (above, _) in pairwise(zip(plies.names, plies.materials, strict=True)):
        if name is not None and name == above and material.core:
            yield (
                f"the layup has two layers of {name!r} together, so the core is twice as thick as one; "
                f"for a single core in a mirrored code, write {name}_0.5"
            )


def _proportion_doubts(plies: Layup, plate: PlateTable) -> Iterator[str]:
    slenderness = min(plate.a, plate.b) / sum(plies.thicknesses)
    if not _SLENDERNESS[0] * (1 - 1e-9) <= slenderness <= _SLENDERNESS[1] * (1 + 1e-9):
        yield f"the plate's shorter side is {slenderness:.3g} times its thickness: check the units of both"
    if not 0.01 <= plate.a / plate.b <= 100:
        yield f"plate.a is {plate.a / plate.b:.3g} times plate.b: check that their units agree"


def _load_doubts(case: LoadCase, plies: Layup, units: Units) -> Iterator[str]:
    stiffness = sum(m.constants["E1"] * t for m, t in zip(plies.materials, plies.thicknesses, strict=True))
    largest = max(map(abs, case.edge_forces.values()))
    if largest > 0.05 * stiffness:
        yield (
            f"{case.name}: {units.show(largest, 'line_load')} would strain the laminate by more than "
            f"{largest / stiffness:.0%}: check its unit"
        )
    if 6 * max(abs(case.Mx), abs(case.My), abs(case.Mxy)) > 0.15 * stiffness * sum(plies.thicknesses):
        yield f"{case.name}: its moment would strain the laminate by more than 5%: check its unit"
    if abs(case.pressure) > 0.01 * stiffness / sum(plies.thicknesses):
        yield f"{case.name}: the pressure {units.show(case.pressure, 'pressure')} is enormous: check its unit"
