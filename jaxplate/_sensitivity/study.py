"""Derivatives of responses to every angle, thickness and material constant, and what scatter does to them."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np

from jaxplate._assess.accuracy import Estimate
from jaxplate._assess.analyses import Analyses
from jaxplate._assess.method import Method
from jaxplate._assess.quantity import Quantity, distinct_names
from jaxplate._assess.responses import Responses, as_responses
from jaxplate._assess.verdict import assess
from jaxplate._batch.sweep import sweep_with
from jaxplate._core.admissible import ELASTIC_CONSTANTS
from jaxplate._core.capabilities import Feature
from jaxplate._core.checks import require_x64
from jaxplate._core.compiler import OptimisationLevel, quick_options
from jaxplate._core.laminate import Laminate
from jaxplate._core.material import Strength
from jaxplate._core.plain import number, require_type, whole_number
from jaxplate._core.plate import Plate
from jaxplate._errors import InputError, unknown_name
from jaxplate._section.models import ModelLike
from jaxplate._solvers.options import Navier, Ritz
from jaxplate._text import aligned

MAX_SAMPLES = 1_000_000
_WORTH_TUNING = 1000
_STRENGTHS = tuple(Strength.__dataclass_fields__)
_CONSTANTS = (*ELASTIC_CONSTANTS, "rho", *_STRENGTHS)


@dataclass(frozen=True, kw_only=True)
class Scatter:
    """Standard deviations of independent, normal manufacturing errors.

    `angle` is in degrees, for each ply. `thickness` is relative, for each ply. `material` is relative, for
    each constant of each material, the same in all its plies; a mapping such as {"E1": 0.05} picks constants.
    """

    angle: float = 0.0
    thickness: float = 0.0
    material: float | Mapping[str, float] = 0.0

    def __post_init__(self) -> None:
        for name in self.material if isinstance(self.material, Mapping) else ():
            if name not in _CONSTANTS:
                raise unknown_name("material constant", name, _CONSTANTS)
        for kind in ("angle", "thickness", *_CONSTANTS):
            size, most = number(f"The scatter of {kind}", self._of(kind)), 90 if kind == "angle" else 0.5
            if not 0 <= size <= most:
                hint = "" if kind == "angle" else ", as a share: 0.03 is 3 %"
                raise InputError(f"The scatter of {kind} must be from 0 to {most}{hint}. Got {size}.")

    @property
    def _is_none(self) -> bool:
        return not any(map(self._of, ("angle", "thickness", *_CONSTANTS)))

    def _spread(self, kinds: tuple[str, ...], nominal: np.ndarray) -> np.ndarray:
        """The standard deviation of each variable."""
        scale = np.where(np.array(kinds) == "angle", 1.0, np.abs(nominal))
        return np.array([self._of(kind) for kind in kinds]) * scale

    def _of(self, kind: str) -> float:
        if kind in ("angle", "thickness"):
            return getattr(self, kind)
        return self.material.get(kind, 0.0) if isinstance(self.material, Mapping) else self.material


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """`derivatives[i, j]` is that of `responses[i]` to `variables[j]`, with angles in degrees.

    `normalized` is the change of the response in per cent, for one degree or for one per cent of the
    variable. `kinds` has "angle", "thickness" or the constant's name, and `nominal` the variables' values.
    With scatter, `std` is each response's standard deviation to first order, and `sampled_mean` and
    `sampled_std` come from the Monte Carlo samples, of which `failed_samples` had no answer.
    `doubts` are those of `assess`.
    """

    responses: tuple[str, ...]
    variables: tuple[str, ...]
    kinds: tuple[str, ...]
    nominal: np.ndarray
    values: np.ndarray
    derivatives: np.ndarray
    normalized: np.ndarray
    std: np.ndarray | None = None
    sampled_mean: np.ndarray | None = None
    sampled_std: np.ndarray | None = None
    failed_samples: int | None = None
    doubts: tuple[str, ...] = ()

    def __repr__(self) -> str:
        rows: list[list[object]] = [["", *self.responses], ["value", *self.values]]
        if self.std is not None:
            rows.append(["std, first order", *self.std])
        if self.sampled_std is not None:
            rows.append(["std, sampled", *self.sampled_std])
        strongest = np.argsort(-np.nan_to_num(np.abs(self.normalized)).max(axis=0), kind="stable")[:12]
        rows += [[self.variables[j], *(f"{v:+.3f}" for v in self.normalized[:, j])] for j in strongest]
        return f"Sensitivity: the strongest variables, in % per degree or per %\n{aligned(rows)}" + "".join(
            f"\n{d}" for d in self.doubts
        )


def sensitivity(
    laminate: Laminate,
    plate: Plate | None,
    responses: Responses,
    *,
    model: ModelLike | None = "ite-wf",
    solver: Navier | Ritz | None = None,
    scatter: Scatter | None = None,
    samples: int = 256,
    seed: int = 0,
) -> Sensitivity:
    """How `responses`, one or a list, depend on each angle, thickness and material constant.

    With `scatter`, also their standard deviations: to first order, and from `samples` random laminates
    analysed in one batch (0 leaves those out). Plies are numbered from 1 at the bottom.
    """
    require_x64()
    require_type("laminate", laminate, Laminate)
    quantities = tuple(map(copy.copy, as_responses("responses", responses)))  # one may be listed twice
    samples, seed = whole_number("samples", samples, 0, MAX_SAMPLES), whole_number("seed", seed, 0, 2**63)
    if scatter is not None:
        require_type("scatter", scatter, Scatter)
    if isinstance(plate, Plate):
        plate._require(Feature.SENSITIVITY)
    labels, kinds, nominal, build = variables_of(laminate)

    found = assess(laminate, plate, quantities, model=model, solver=solver)
    found._require_answers()

    def evaluate(variables: jax.Array) -> jax.Array:
        """By the methods that the assessment has settled on."""
        analyses = Analyses(build(variables), plate, found._estimates[0].analyses.method)
        return jnp.stack(
            [
                q._reading(analyses.by(_pinned(q, own))).value
                for q, own in zip(quantities, found._estimates, strict=True)
            ]
        )

    # The second copy is the auxiliary output: the values, with no second analysis.
    twice = jax.jacrev(lambda variables: (evaluate(variables),) * 2, has_aux=True)
    derivatives, values = map(np.asarray, jax.jit(twice, compiler_options=quick_options())(nominal))
    is_angle = np.array(kinds) == "angle"
    with np.errstate(all="ignore"):
        normalized = derivatives * np.where(is_angle, 100.0, nominal) / np.abs(values)[:, None]
    result = Sensitivity(
        distinct_names(quantities),
        labels,
        kinds,
        nominal,
        values,
        derivatives,
        normalized,
        doubts=found.doubts,
    )
    if scatter is None:
        return result
    spread = scatter._spread(kinds, nominal)
    result = replace(result, std=np.linalg.norm(derivatives * spread, axis=1))
    if not samples:
        return result
    errors = np.random.default_rng(seed).normal(size=(samples, len(nominal)))
    care = OptimisationLevel.LEAST if samples < _WORTH_TUNING else OptimisationLevel.FULL
    sampled = np.asarray(sweep_with(evaluate, nominal + spread * errors, None, care))
    sound = sampled[np.isfinite(sampled).all(axis=1)]
    mean, std = (sound.mean(axis=0), sound.std(axis=0, ddof=1)) if len(sound) > 1 else (np.nan * values,) * 2
    return replace(result, sampled_mean=mean, sampled_std=std, failed_samples=samples - len(sound))


def _pinned(quantity: Quantity, found: Estimate) -> Method:
    return found.analyses.method._replace(is_uncoupled=found.analyses.under(quantity._load_case).is_flat)


def variables_of(
    laminate: Laminate,
) -> tuple[tuple[str, ...], tuple[str, ...], np.ndarray, Callable[..., Laminate]]:
    """Labels, kinds and values of the variables, and the function from such values to a laminate."""
    count = laminate.ply_count
    materials = list(dict.fromkeys(laminate.materials))
    choice = [materials.index(material) for material in laminate.materials]
    labels = [f"{kind} {ply + 1}" for kind in ("angle", "thickness") for ply in range(count)]
    kinds, nominal = ["angle"] * count + ["thickness"] * count, [*laminate.angles, *laminate.thicknesses]
    places: list[dict[str, int]] = []
    names = [material.name for material in materials]
    for index, material in enumerate(materials):
        given = {n: material._constant(n) for n in _CONSTANTS}
        given = {name: value for name, value in given.items() if value is not None}
        unique = material.name and names.count(material.name) == 1
        owner = material.name if unique else f"{material.name or 'material'} {index + 1}"
        places.append({name: len(nominal) + offset for offset, name in enumerate(given)})
        labels += [f"{owner} {name}" for name in given]
        kinds += given
        nominal += given.values()

    def build(variables: jax.Array) -> Laminate:
        varied = [
            m._varied(**{n: variables[at] for n, at in p.items()})
            for m, p in zip(materials, places, strict=True)
        ]
        return Laminate([varied[index] for index in choice], variables[:count], variables[count : 2 * count])

    return tuple(labels), tuple(kinds), np.array(nominal, float), build
