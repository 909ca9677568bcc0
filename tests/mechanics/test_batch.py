import jax
import jax.numpy as jnp
import numpy as np
import pytest
from specimens import CARBON, NAVIER, PLATE, SINE, centre

import jaxplate as jp
from jaxplate._batch import job
from jaxplate._batch import sweep as sweep_module
from jaxplate._batch.tuning import Tuner
from jaxplate._core.compiler import OptimisationLevel

# Falling back on untuned code would pass these tests without testing anything.
pytestmark = pytest.mark.filterwarnings("error:jaxplate.sweep could not tune")


def designs(count, plies=5):
    random = np.random.default_rng(count)
    return random.uniform(-90, 90, (count, plies)), random.uniform(2e-3, 2e-2, (count, plies)) * 5 / plies


def assert_same(found, expected):
    assert jax.tree.structure(found) == jax.tree.structure(expected)
    for ours, theirs in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        assert (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape)
        np.testing.assert_allclose(
            ours, theirs, rtol=1e-9, atol=1e-11 * float(np.nanmax(np.abs(theirs), initial=0))
        )


def frequency(design):
    return jp.vibrate(jp.Laminate(CARBON, *design), PLATE, solver=NAVIER).omega[0]


def exact_bending(design):
    bent = jp.bend(jp.Laminate(CARBON, *design), PLATE, SINE, model="exact")
    return {"w": centre(bent), "ok": bent.converged}


def ritz_buckling(design):
    plate = jp.Plate(0.3, 0.2, "CCSF")
    return jp.buckle(
        jp.Laminate(CARBON, *design), plate, jp.EdgeLoad(-1.0), 2, model="tosdt", solver=jp.Ritz(3)
    ).factors


@pytest.mark.parametrize(
    ("function", "plies"), [(jax.value_and_grad(frequency), 37), (exact_bending, 5), (ritz_buckling, 5)]
)
@pytest.mark.slow
def test_equals_vmap_and_isolates_a_bad_design(function, plies):
    angles, thicknesses = designs(131, plies)
    thicknesses[17, 2] = -1.0
    found = jp.sweep(function, (angles, thicknesses))
    assert_same(found, jax.jit(jax.vmap(function))((angles, thicknesses)))
    assert np.flatnonzero(
        np.isnan(np.sum(np.reshape(jax.tree.leaves(found)[-1], (131, -1)), 1))
    ).tolist() == [17]


def assorted(x):
    """Operations with and without layout rules, on axes that may be as long as the chunk."""
    square = x[:8, :8] @ x[:8, :8].T + 8 * np.eye(8)
    looped = jax.lax.while_loop(lambda v: v.sum() < 99, lambda v: 2 * v + 1, jnp.abs(x[0]))
    scanned = jax.lax.scan(lambda carry, row: (carry + row, carry.max()), x[0], x[:8])
    return (
        jnp.linalg.eigvalsh(square),
        jnp.linalg.solve(square, x[:8, 0]),
        looped,
        scanned,
        jnp.sort(x, 0),
        jax.lax.cumsum(x, 1, reverse=True),
        jnp.cumsum(x.T.ravel()),
        jnp.pad(x[::2, ::-1], 1).sum(0),
        x[jnp.argmax(x[:, 0])],
        jnp.stack(list(x[:8]), -1),
        jnp.concatenate(jnp.split(x, [3], 1)[::-1], 1),
        (x > 0).sum(),
        jnp.ones(8),
        jnp.einsum("iak,jia->kij", x[:6, :20].reshape(6, 4, 5), x[:6, :12].reshape(3, 6, 4)),
        np.arange(27.0).reshape(3, 9) @ x,
        x[0] @ x[1],
        (x[:3] > 0) @ (x[:2] > 0).T,
        jax.lax.cond(x[0, 0] > 0, jnp.sin, jnp.cos, x),
        x[:, None, :8] * np.arange(8.0)[:, None],
    )


@pytest.mark.parametrize("chunk", [None, 1, 8])
def test_any_function_gives_what_vmap_gives(chunk):
    batch = np.random.default_rng(0).normal(size=(21, 9, 35))
    assert_same(jp.sweep(assorted, batch, chunk), jax.jit(jax.vmap(assorted))(batch))


def test_every_length_and_a_fresh_lambda_share_one_compilation(monkeypatch):
    compiled, kernel = [], job.Kernel
    monkeypatch.setattr(job, "Kernel", lambda *given: compiled.append(given) or kernel(*given))
    for count in (0, 1, 9001):
        x, weights = np.arange(3.0 * count).reshape(count, 3), np.arange(3.0) + count
        np.testing.assert_array_equal(
            jp.sweep(lambda row, weights=weights: row @ weights + 0.25, x), x @ weights + 0.25
        )
    assert len(compiled) == 1
    assert jp.sweep(lambda row: row @ weights + 0.5, x)[0] == x[0] @ weights + 0.5
    assert len(compiled) == 2


@pytest.mark.parametrize("care", OptimisationLevel)
@pytest.mark.parametrize("chunk", [None, 1])
def test_outputs_that_do_not_depend_on_the_design(chunk, care):
    def function(x):
        return 2 * x, 1.5, False, np.arange(2), jnp.ones(())

    x = np.arange(3.0)
    assert_same(sweep_module.sweep_with(function, x, chunk, care), jax.jit(jax.vmap(function))(x))


def test_random_keys_and_use_under_a_transformation():
    keys = jax.random.split(jax.random.key(0), 7)
    assert_same(jp.sweep(jax.random.normal, keys), jax.vmap(jax.random.normal)(keys))
    x = np.arange(5.0)
    assert jax.grad(lambda scale: jp.sweep(lambda v: scale * v, x).sum())(2.0) == 10
    np.testing.assert_array_equal(jax.jit(lambda: jp.sweep(jnp.square, x))(), x**2)


def test_chunks_suit_the_back_end_and_shrink_as_designs_grow():
    few, many = (Tuner(jax.make_jaxpr(frequency)((np.zeros(n), np.ones(n)))) for n in (5, 37))
    assert many.sizes(None, None).chunk < few.sizes(None, None).chunk < many.sizes(None, 2**14).chunk


def frequencies():
    return jp.sweep(frequency, designs(301))


@pytest.mark.slow
def test_two_processes_with_two_devices_each_give_one_processs_results(in_two_processes):
    np.testing.assert_array_equal(in_two_processes(frequencies, devices=2), [frequencies()] * 2)
