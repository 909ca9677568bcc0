import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxplate._batch.jacobian import jacobian
from jaxplate._batch.programs import all_equations

INPUTS = np.array([0.3, -0.7, 1.1]), np.float64(1.9)


@jax.jit
def section(x, load):
    return jnp.linalg.solve(jnp.diag(2 + jnp.sin(x)) + 0.1, load * x), jnp.exp(x)


def responses(x, scale):
    """The outputs share parts in every way, or depend on nothing."""
    (first, stretch), (again, _), (other, _) = (section(x, np.full(3, load)) for load in (1.0, 1.0, 2.0))
    peak = jnp.tanh(first * scale).max()
    return [peak, peak * stretch.sum(), again @ other, jnp.ones(()), scale, peak]


def slopes(*inputs):
    return jacobian(jax.linearize(responses, *inputs)[1], inputs)


def count(name, function):
    return sum(own.primitive.name == name for own in all_equations(jax.make_jaxpr(function)(*INPUTS).jaxpr))


def assert_right(found):
    right = jax.jacfwd(lambda *own: jnp.stack(responses(*own)), (0, 1))(*INPUTS)
    for own, expected in zip(found, right, strict=True):
        np.testing.assert_allclose(own, expected, rtol=1e-12, atol=1e-15)


def test_the_jacobian_reverses_each_solution_once():
    assert_right(jax.jit(slopes)(*INPUTS))
    assert count("custom_linear_solve", slopes) == 2 * count("custom_linear_solve", responses)


def test_the_jacobian_of_a_batch():
    batch = jax.vmap(slopes)(*(np.stack([own, 2 * own]) for own in INPUTS))
    assert_right([own[0] for own in batch])


def test_the_plain_way_gives_the_same(monkeypatch):
    monkeypatch.setitem(sys.modules, "jaxplate._batch.row_reversal", None)
    with pytest.warns(UserWarning, match="runs it untuned"):
        assert_right(slopes(*INPUTS))
