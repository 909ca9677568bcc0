"""The plate models. Each is only a way to choose the shapes through the thickness."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Inexact

from jaxplate._core import small
from jaxplate._core.capabilities import Feature
from jaxplate._core.checks import is_traced, positive
from jaxplate._core.names import ALL_MODELS, EXACT_MODELS, MAX_NODES
from jaxplate._core.plain import Real, whole_number
from jaxplate._core.polynomials import ply_modes
from jaxplate._core.pytree import pytree, set_fields, static
from jaxplate._core.status import Diagnostics, closed_form
from jaxplate._errors import InputError, unknown_name
from jaxplate._section import elasticity, formulas
from jaxplate._section.integrals import Integrals, integrate
from jaxplate._section.iterative import iterate_warping
from jaxplate._section.kinematics import Kinematics, plate_kinematics, solid_kinematics
from jaxplate._section.plies import PlyTensors
from jaxplate._section.solid import Shapes, layerwise_shapes, refined_shapes
from jaxplate._section.warping import Warping, from_samples, grid_error_of, grid_heights

_GRID_TOLERANCE = 1e-6
# The error of a sampled function is estimated from its two highest degrees, so it needs a few more nodes.
_EXTRA_SAMPLING_NODES = 4
# The refined model's second wave is at least this many times shorter. A third wave gains nothing.
_SECOND_WAVE_RATIO = 4.0
_DEFAULT_TOTAL_ORDER = 12  # of a solid model, shared among its plies
_HIGHEST_ORDER = 12


def default_nodes(ply_count: int) -> int:
    """Return the number of Gauss nodes in each ply.

    Eleven keep the error below 1e-6 even if one carbon ply fills a plate whose sides are 2 h. Laminates of
    few plies are cheap, and get a margin for shorter waves.
    """
    return 17 if ply_count <= 8 else 11


class Model:
    """The interface between a plate model and the solvers."""

    tolerance: float = np.inf
    grid_tolerance: float = _GRID_TOLERANCE
    _needs_plate: ClassVar[bool] = False  # whether the warping depends on the wave vectors
    _default_terms: ClassVar[int] = 12
    _feature: ClassVar[Feature | None] = None  # what a solver must be able to take, beyond a plate model
    _is_first_order: ClassVar[bool] = False  # its sections stay plane, so a clamp has no boundary layer

    @property
    def _is_3d(self) -> bool:
        """Return whether the plate stretches through its thickness."""
        return self._feature is not None

    @property
    def _has_true_shear(self) -> bool:
        """Return whether Hooke's law gives a core's shear stress, as it does if that stress is continuous."""
        return self._needs_plate

    def _kinematics(self, ply_count: int) -> Kinematics:
        return plate_kinematics()

    def _warping(self, plies: PlyTensors, k: Float[Array, "2 wave"]) -> tuple[Warping, Diagnostics]:
        """Return the warping functions for the two wave vectors `k` of one harmonic."""
        raise NotImplementedError

    def _integrals(self, plies: PlyTensors, warping: Warping) -> Integrals:
        return integrate(plies, warping)


@pytree
@dataclass(frozen=True)
class Formula(Model):
    """A model whose warping functions have a closed form, named by its key in `FORMULAS`."""

    name: str = static()

    def _warping(self, plies: PlyTensors, k: Float[Array, "2 wave"]) -> tuple[Warping, Diagnostics]:
        return formulas.FORMULAS[self.name](plies), closed_form()

    @property
    def _has_true_shear(self) -> bool:
        return self.name in ("fozz4", "tozz4")

    def _kinematics(self, ply_count: int) -> Kinematics:
        return plate_kinematics(with_shear=self.name != "clt")


@pytree
@dataclass(frozen=True)
class Exact(Model):
    """3D elasticity. It has no warping functions, and only the Navier solver takes it."""

    # 1 for the solid. 0 gives the limit 1 / C33 = 0 with plane-stress stiffnesses, the paper's Exa^2.
    # As a number and not a switch, it lets the two share compiled code.
    solidity: Real
    _feature: ClassVar[Feature | None] = Feature.EXACT_MODEL

    def _plies(self, plies: PlyTensors) -> PlyTensors:
        """Return the plies with their compliance through the thickness scaled by `solidity`."""
        return plies._replace(r=plies.r * self.solidity, s=plies.s * self.solidity)


@pytree
@dataclass(frozen=True, init=False, repr=False)
class FoSDT(Model):
    """First-order shear deformation theory.

    `shear_correction` multiplies the shear stiffness: 1 as in the paper, a number such as 5/6, or "energy"
    for Rohwer's stiffness from the equilibrium shear stresses, which suits sandwiches.
    """

    _factor: Real
    _is_first_order: ClassVar[bool] = True

    def __init__(self, shear_correction: Real | str = 1.0) -> None:
        by_energy = isinstance(shear_correction, str)
        if (by_energy and shear_correction != "energy") or np.ndim(shear_correction):
            raise InputError(f'shear_correction must be a number or "energy", got {shear_correction!r}.')
        set_fields(self, _factor=None if by_energy else positive("shear_correction", shear_correction))

    @property
    def shear_correction(self) -> Real | str:
        return "energy" if self._factor is None else self._factor

    def _warping(self, plies: PlyTensors, k: Float[Array, "2 wave"]) -> tuple[Warping, Diagnostics]:
        return formulas.first_order(plies), closed_form()

    def _integrals(self, plies: PlyTensors, warping: Warping) -> Integrals:
        integrals = integrate(plies, warping)
        if self._factor is None:
            return integrals._replace(shear=formulas.equilibrium_shear_stiffness(plies))
        return integrals._replace(shear=integrals.shear * jnp.where(self._factor > 0, self._factor, jnp.nan))

    def __repr__(self) -> str:
        return f"FoSDT(shear_correction={self.shear_correction!r})"


@pytree
@dataclass(frozen=True, kw_only=True)
class IteWF(Model):
    """The paper's iterated warping functions. `model="ite-wf"` is `IteWF()`.

    `nodes` is the z-grid's size in each ply, by default chosen from the number of plies. The iteration
    stops at the relative residual `tolerance`, or fails after `max_steps`. A result whose estimated
    relative grid error is above `grid_tolerance` does not count as converged.
    """

    nodes: int | None = static(default=None)
    tolerance: float = static(default=1e-12)
    max_steps: int = static(default=2000)
    grid_tolerance: float = static(default=_GRID_TOLERANCE)
    _needs_plate: ClassVar[bool] = True

    def __post_init__(self) -> None:
        _check_grid(self)
        tolerance = _static_tolerance("tolerance", self.tolerance)
        set_fields(self, tolerance=tolerance, max_steps=whole_number("max_steps", self.max_steps, 1, 10**6))

    def _warping(self, plies: PlyTensors, k: Float[Array, "2 wave"]) -> tuple[Warping, Diagnostics]:
        nodes = self.nodes or default_nodes(len(plies.t))
        return iterate_warping(plies, k, nodes, self.tolerance, self.max_steps)


@pytree
@dataclass(frozen=True)
class ExactWarping(Model):
    """3D-WF, whose warping follows the shear strains of the exact solution, loaded on both faces."""

    _needs_plate: ClassVar[bool] = True

    def _warping(self, plies: PlyTensors, k: Float[Array, "2 wave"]) -> tuple[Warping, Diagnostics]:
        ply_count = len(plies.t)
        nodes = ply_modes(default_nodes(ply_count) + _EXTRA_SAMPLING_NODES).nodes
        state = elasticity.respond(plies, k, 0.5).state
        points = np.tile(np.arange(ply_count), len(nodes)), np.repeat(nodes, ply_count)
        stress = elasticity.state_at(plies, state, *map(jnp.asarray, points))[1][:2].reshape(
            2, 2, -1, ply_count
        )
        return _warping_from_samples(plies, small.matmul(plies.S[:, :, None], stress))


@pytree
@dataclass(frozen=True)
class CustomWarping(Model):
    """Your own warping functions.

    `function(z, h)` is a JAX function of one height and the total thickness. It returns phi(z): a 2 x 2
    matrix, or one number for both directions. It may kink at interfaces but must be smooth inside each
    ply. `nodes` and `grid_tolerance` are as in `IteWF`.
    """

    function: Callable[[Array, Array], Real]
    nodes: int | None = static(default=None, kw_only=True)
    grid_tolerance: float = static(default=_GRID_TOLERANCE, kw_only=True)

    def __post_init__(self) -> None:
        _check_grid(self)
        if not callable(self.function):
            raise InputError(f"CustomWarping needs a function of z and h, got {self.function!r}.")
        if not isinstance(self.function, jax.tree_util.Partial):
            set_fields(self, function=jax.tree_util.Partial(self.function))

    def _warping(self, plies: PlyTensors, k: Float[Array, "2 wave"]) -> tuple[Warping, Diagnostics]:
        def phi(z: Float[Array, ""]) -> Float[Array, "2 2"]:
            value = jnp.asarray(self.function(z, plies.h), float)
            if value.shape not in ((), (2, 2)):
                raise InputError(
                    f"A warping function must return a number or 2 x 2, got shape {value.shape}."
                )
            return value if value.ndim else value * np.eye(2)

        z = grid_heights(plies, self.nodes or default_nodes(len(plies.t)) + _EXTRA_SAMPLING_NODES)
        return _warping_from_samples(
            plies, jax.vmap(jax.jacfwd(phi), out_axes=2)(z.ravel()).reshape(2, 2, *z.shape)
        )


class SolidModel(Model):
    """A model that stretches through the thickness. Only Ritz takes it.

    Ite-WF's warping gives it the width of its boundary layers. Any shapes are admissible, so it has no grid
    error.
    """

    _needs_plate: ClassVar[bool] = True
    _default_terms: ClassVar[int] = 6  # as many splines again are added at the edges
    _feature: ClassVar[Feature | None] = Feature.SOLID_MODEL
    grid_tolerance = np.inf

    def _warping(self, plies: PlyTensors, k: Float[Array, "2 wave"]) -> tuple[Warping, Diagnostics]:
        warping, diagnostics = IteWF()._warping(plies, k)
        return warping, diagnostics._replace(grid_error=jnp.zeros(()))

    def _shapes(self, plies: PlyTensors, k: Float[Array, "2 wave"], warping: Warping) -> Shapes:
        raise NotImplementedError

    def _coarser(self) -> "SolidModel":
        """Return the model with fewer shapes, or itself if their number is fixed."""
        return self


@pytree
@dataclass(frozen=True)
class Refined(SolidModel):
    """Ite-WF's warping with a free rotation, the warping of a shorter wave, and stretch."""

    def _shapes(self, plies: PlyTensors, k: Float[Array, "2 wave"], warping: Warping) -> Shapes:
        # Edges and local loads bring waves as short as the plate is thick, however thin it is.
        shortening = jnp.sqrt(_SECOND_WAVE_RATIO**2 + 1 / ((k[:, 0] ** 2).sum() * plies.h**2))
        return refined_shapes(plies, [warping, self._warping(plies, k * shortening)[0]])

    def _kinematics(self, ply_count: int) -> Kinematics:
        return solid_kinematics(pairs=3, thickenings=2)


@pytree
@dataclass(frozen=True)
class Solid(SolidModel):
    """Layerwise 3D elasticity, for any edges. `model="solid"` is `Solid()`.

    `order` is the degree of the displacements through each ply: one number, or one for each ply. By
    default it is 4 in a core and at least 2 in a ply, and more in a laminate of few plies.
    """

    order: int | Sequence[int] | None = static(default=None)
    _default_terms: ClassVar[int] = 7

    def __post_init__(self) -> None:
        if isinstance(self.order, Sequence | np.ndarray):
            set_fields(
                self, order=tuple(whole_number("order", order, 1, _HIGHEST_ORDER) for order in self.order)
            )
        elif self.order is not None:
            set_fields(self, order=whole_number("order", self.order, 1, _HIGHEST_ORDER))

    def _with_orders(self, is_core: Sequence[bool]) -> "Solid":
        """Return the model with an explicit order for each ply."""
        if self.order is None:
            ply_order = int(np.clip(_DEFAULT_TOTAL_ORDER // len(is_core), 2, 6))
            return Solid([max(ply_order, 4 * core) for core in is_core])
        orders = [self.order] * len(is_core) if isinstance(self.order, int) else self.order
        if len(orders) != len(is_core):
            raise InputError(f"Solid has {len(orders)} orders for {len(is_core)} plies.")
        return Solid(orders)

    @property
    def _orders(self) -> tuple[int, ...]:
        assert isinstance(self.order, tuple)
        return self.order

    def _shapes(self, plies: PlyTensors, k: Float[Array, "2 wave"], warping: Warping) -> Shapes:
        return layerwise_shapes(plies, self._orders)

    def _kinematics(self, ply_count: int) -> Kinematics:
        return solid_kinematics(pairs=sum(self._orders) - 1, thickenings=sum(self._orders))

    def _coarser(self) -> "Solid":
        return Solid([max(order - 1, 1) for order in self._orders])


ModelLike = str | Model | Callable[[Array, Array], Real]


def as_model(model: ModelLike) -> Model:
    """Return the model for a name, a warping function or a model."""
    if isinstance(model, Model):
        return model
    if callable(model) and not isinstance(model, type):
        return CustomWarping(model)
    name = model.lower() if isinstance(model, str) else None
    if name not in ALL_MODELS:
        raise unknown_name("model", model, ALL_MODELS)
    if name in EXACT_MODELS:
        return Exact(solidity=float(name == "exact"))
    return {
        "fosdt": FoSDT(),
        "ite-wf": IteWF(),
        "3d-wf": ExactWarping(),
        "refined": Refined(),
        "solid": Solid(),
    }.get(name, Formula(name))


def _warping_from_samples(
    plies: PlyTensors, slopes: Inexact[Array, "2 column node ply"]
) -> tuple[Warping, Diagnostics]:
    """Return the warping with these slopes at the Gauss nodes, and an estimate of its grid error."""
    warping = from_samples(plies, slopes)
    return warping, closed_form()._replace(grid_error=grid_error_of(*jax.lax.stop_gradient((plies, warping))))


def _static_tolerance(name: str, value: float) -> float:
    if is_traced(value) or not isinstance(value, int | float) or not value > 0:
        raise InputError(f"{name} must be a plain number above zero, got {value!r}.")
    return float(value)


def _check_grid(model: "IteWF | CustomWarping") -> None:
    """Check the model's `nodes` and `grid_tolerance`, and store them as plain numbers."""
    nodes = None if model.nodes is None else whole_number("nodes", model.nodes, 3, MAX_NODES)
    set_fields(model, nodes=nodes, grid_tolerance=_static_tolerance("grid_tolerance", model.grid_tolerance))
