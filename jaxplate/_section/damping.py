"""The complex moduli of a damped laminate at a frequency."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from jaxplate._core.admissible import MODULI
from jaxplate._core.checks import is_traced
from jaxplate._core.laminate import Laminate
from jaxplate._core.losses import LossTable
from jaxplate._core.material import Material
from jaxplate._core.plain import Real
from jaxplate._section.plies import PlyData


class Losses(NamedTuple):
    """The loss table of every ply, padded to the same number of rows.

    There is one row if nothing depends on the frequency. The table of a single material has no axis of plies.
    """

    log_frequencies: Float[Real, "*ply row"]
    factors: Float[Real, "*ply 6 row"]  # the loss factor of each of `MODULI`
    stiffening: Float[Real, "*ply row"]  # the factor on all moduli

    @property
    def is_tabulated(self) -> bool:
        return self.log_frequencies.shape[-1] > 1

    @property
    def is_physical(self) -> Bool[Array, ""]:
        return (
            jnp.all(self.factors >= 0)
            & jnp.all(self.stiffening > 0)
            & jnp.all(jnp.diff(self.log_frequencies) > 0)
        )


def is_damped(laminate: Laminate) -> bool:
    return any(material.loss_factor is not None for material in laminate._distinct)


def losses_of(laminate: Laminate) -> Losses:
    """Return the loss tables of the plies. A material with no loss factor is undamped."""
    loss_factors = [material.loss_factor for material in laminate._distinct]
    rows = max((len(loss.frequencies) for loss in loss_factors if isinstance(loss, LossTable)), default=1)
    xp = jnp if is_traced(loss_factors) else np

    def table_of(material: Material) -> Losses:
        loss = 0.0 if material.loss_factor is None else material.loss_factor
        if not isinstance(loss, LossTable):
            factors = xp.asarray(loss, float).reshape(-1, 1) * np.ones((len(MODULI), rows))
            return Losses(np.arange(rows, dtype=float), factors, np.ones(rows))
        # A short table repeats its last row, at frequencies that go on rising.
        source_row = np.minimum(np.arange(rows), len(loss.frequencies) - 1)
        frequencies, factors, stiffening = (
            xp.asarray(values)[..., source_row]
            for values in (loss.frequencies, loss.loss_factor, loss.stiffening)
        )
        return Losses(xp.log(frequencies) + np.arange(rows) - source_row, factors, stiffening)

    tables = map(table_of, laminate._distinct)
    return Losses(*(xp.stack(field)[np.array(laminate._choice)] for field in zip(*tables, strict=True)))


def with_complex_moduli(stack: PlyData, losses: Losses, hertz: Real) -> PlyData:
    """Return the stack with each modulus E replaced by E stiffening (1 + i eta) at the frequency `hertz`.

    Poisson's ratios stay real.
    """
    factors, stiffening = losses.factors[..., 0], losses.stiffening[..., 0]
    if losses.is_tabulated:
        log_hertz = jnp.log(hertz)
        # The share of each interval that lies below the frequency.
        share_below = jnp.clip(
            (log_hertz - losses.log_frequencies[:, :-1]) / jnp.diff(losses.log_frequencies), 0.0, 1.0
        )
        factors += (jnp.diff(losses.factors) * share_below[:, None]).sum(-1)
        stiffening *= jnp.exp((jnp.diff(jnp.log(losses.stiffening)) * share_below).sum(-1))
    moduli = {
        name: stack.constants[name] * stiffening * jax.lax.complex(jnp.ones_like(eta), eta)
        for name, eta in zip(MODULI, jnp.asarray(factors).T, strict=True)
    }
    return stack._replace(constants=stack.constants | moduli)


def with_elastic_moduli(stack: PlyData) -> PlyData:
    """Return the elastic stack whose moduli are the magnitudes of the complex ones."""
    return stack._replace(
        constants=stack.constants | {name: jnp.abs(stack.constants[name]) for name in MODULI}
    )
