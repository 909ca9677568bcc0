"""jaxplate among the rest of JAX: meshes, devices, keys, accelerators, and a JAX that has changed."""

import os
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from specimens import CARBON

import jaxplate as jp
from jaxplate._batch import job, machine, workers
from jaxplate._batch.programs import all_equations
from jaxplate._batch.tuning import Tuner
from jaxplate._core.compiler import OptimisationLevel

ROWS = np.random.default_rng(0).uniform(1, 2, (40, 3))


def on_two_devices():
    devices = jax.devices()
    for mesh in (Mesh(np.array(devices), "d"), jax.make_mesh((2,), ("d",))):
        with jax.set_mesh(mesh):
            spread = jax.device_put(ROWS, NamedSharding(mesh, PartitionSpec("d")))
            np.testing.assert_allclose(jp.sweep(lambda row: row @ row, spread), (ROWS**2).sum(1))
    weights = jnp.arange(3.0)
    with jax.default_device(devices[1]):
        assert machine.devices() == devices[1:]
        found = jp.sweep(lambda row: row @ weights, ROWS)
        first = jp.vibrate(jp.Laminate(CARBON, [0.0], 1e-3), jp.Plate(0.3, 0.2), solver=jp.Ritz(2)).omega
    assert found.devices() == first.devices() == {devices[1]}
    np.testing.assert_allclose(found, ROWS @ np.arange(3.0))


def test_sweep_follows_a_default_device_and_works_under_a_mesh():
    script = f"import {Path(__file__).stem} as tests; tests.on_two_devices()"
    settings = {"JAX_NUM_CPU_DEVICES": "2", "JAX_ENABLE_X64": "1"}
    subprocess.run(
        [sys.executable, "-c", script], cwd=Path(__file__).parent, env=os.environ | settings, check=True
    )


def test_sweep_returns_random_keys():
    keys = jax.random.split(jax.random.key(0), 5)
    assert (jp.sweep(jax.random.split, keys) == jax.vmap(jax.random.split)(keys)).all()


@jax.custom_vjp
def own_rule(matrix):
    return jnp.linalg.cholesky(matrix)


own_rule.defvjp(lambda matrix: (own_rule(matrix), None), lambda _, change: (change,))


def with_lapack(row):
    matrix = jnp.diag(row) + 0.1
    grown = jax.lax.while_loop(
        lambda m: jnp.linalg.eigvalsh(m)[0] < 4, lambda m: m @ m + own_rule(m)[0, 0] * np.eye(3), matrix
    )
    return grown, jnp.linalg.qr(matrix)[1], own_rule(matrix), jnp.linalg.inv(jnp.stack([matrix, grown]))


@pytest.mark.parametrize("care", OptimisationLevel)
def test_lapack_gets_one_matrix_at_a_time_wherever_it_is_called(care):
    """Batched calls can wait for each other for ever."""
    tuner = Tuner(jax.make_jaxpr(with_lapack)(ROWS[0]))
    program = jax.make_jaxpr(tuner.recipe(8, None, care).on_chunk)(tuner.constants, [ROWS[:8]])
    names = ("eigh", "qr", "cholesky", "lu", "triangular_solve")
    calls = [own for own in all_equations(program.jaxpr) if own.primitive.name in names]
    assert {own.primitive.name for own in calls} == set(names)
    assert all(own.invars[0].aval.ndim == 2 for own in calls)
    for found, right in zip(jp.sweep(with_lapack, ROWS), jax.vmap(with_lapack)(ROWS), strict=True):
        np.testing.assert_allclose(found, right, rtol=1e-10)


def bending_stiffness(laminate):
    return jp.section(laminate, model="clt").D[0, 0]


def stiffest_ply():
    return jp.Problem(
        jp.Stack([jp.Plies(CARBON, 1e-3)], symmetry=None),
        jp.Plate(0.3, 0.2),
        maximize=lambda own: bending_stiffness(own),
    )


def test_everything_runs_without_the_parts_of_jax_that_may_change(monkeypatch):
    for name in ("tuning", "programs", "layout", "fusion", "row_reversal"):
        monkeypatch.setitem(sys.modules, f"jaxplate._batch.{name}", None)
    with pytest.warns(UserWarning, match="runs it untuned"):
        np.testing.assert_allclose(jp.sweep(lambda row: row @ row, ROWS), (ROWS**2).sum(1))
        assert jax.grad(lambda scale: jp.sweep(lambda v: scale * v, np.arange(5.0)).sum())(2.0) == 10
        best = jp.optimize(stiffest_ply(), starts=2, steps=5)
        slopes = jp.sensitivity(best.laminate, jp.Plate(0.3, 0.2), bending_stiffness)
    assert abs(np.sin(np.radians(best.laminate.angles[0]))) < 1e-2
    assert slopes is not None


def test_an_optimiser_with_a_random_state():
    best = jp.optimize(stiffest_ply(), optimizer=optax.noisy_sgd(0.1, key=0), starts=2, steps=5)
    assert abs(np.sin(np.radians(best.laminate.angles[0]))) < 1e-2


@pytest.fixture
def as_an_accelerator(monkeypatch):
    """The sizes and recipes of the kernels that are made."""
    recipes, kernel = [], job.Kernel
    monkeypatch.setattr(machine, "is_cpu", lambda: False)
    monkeypatch.setattr(job, "Kernel", lambda recipe, *rest: recipes.append(recipe) or kernel(recipe, *rest))
    return recipes


def test_an_accelerator_gets_chunks_that_suit_the_batch(as_an_accelerator):
    def function(row):
        return jnp.sin(row).sum()

    for count in (3, 16, 40):
        np.testing.assert_allclose(jp.sweep(function, ROWS[:count]), np.sin(ROWS[:count]).sum(1))
    assert [tuple(recipe.sizes) for recipe in as_an_accelerator] == [(16, 1), (64, 1)]
    exported = jax.export.export(jax.jit(as_an_accelerator[0].on_chunk), platforms=["cuda"])([], [ROWS[:16]])
    assert "stablehlo.while" not in exported.mlir_module()


def test_the_chunk_is_halved_until_it_fits_in_memory(as_an_accelerator, monkeypatch):
    run, room = workers.run, [16]

    def with_little_memory(kernel, *rest):
        if kernel.sizes.chunk > room[0]:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        return run(kernel, *rest)

    monkeypatch.setattr(workers, "run", with_little_memory)
    np.testing.assert_allclose(jp.sweep(lambda row: 3 * row, ROWS), 3 * ROWS)
    assert [recipe.sizes.chunk for recipe in as_an_accelerator] == [64, 32, 16]
    room[0] = 0
    with pytest.raises(jax.errors.JaxRuntimeError, match="RESOURCE_EXHAUSTED"):
        jp.sweep(lambda row: 3 * row, ROWS)


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "max 100000", "pod/cpu.max": "250000 100000", "pod/own/cpu.max": "max 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_threads_keep_to_a_containers_quota(files, cores, tmp_path, monkeypatch):
    for name, text in {**files, "groups": "0::/pod/own"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "groups")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert machine.usable_cores() == cores


def refusals():
    rank, found = jax.process_index(), []
    for batch in (ROWS + rank, ROWS[: 3 * rank]):
        with pytest.raises(jp.InputError, match="same batch") as refused:
            jp.sweep(jnp.sum, batch)
        found.append(str(refused.value))
    return found


@pytest.mark.slow
def test_processes_with_different_batches_are_refused(in_two_processes):
    assert all("process 1 differs" in message for own in in_two_processes(refusals) for message in own)


@pytest.mark.parametrize(
    ("model", "solver"),
    [
        ("ite-wf", jp.Ritz(4)),
        *(pytest.param(*own, marks=pytest.mark.slow) for own in [("exact", None), ("refined", jp.Ritz(3))]),
    ],
    ids=str,
)
def test_analyses_and_their_gradients_inside_a_default_shard_map(model, solver):
    """Tracing is what fails, so that is all that the larger programs do."""
    plate, options = (
        jp.Plate(0.3, 0.2, "SSSS" if solver is None else "CCSS"),
        {"model": model, "solver": solver},
    )
    foam = jp.material("PVC-H80")

    def frequency(angles):
        return jp.vibrate(jp.Laminate(CARBON, angles, 1e-3), plate, **options).omega[0]

    def the_rest(angles):
        laminate, push = (
            jp.Laminate([jp.material("T300/5208"), foam, jp.material("T300/5208")], angles, 1e-3),
            jp.EdgeLoad(-1.0),
        )
        bent = jp.bend(laminate, plate, jp.UniformLoad(1.0), prestress=push, **options)
        return bent.max_deflection() + jp.strength(laminate, bent).ratio

    def sharded(function):
        mesh, split = Mesh(np.array(jax.devices()[:1]), "d"), PartitionSpec("d")
        return jax.jit(jax.shard_map(jax.vmap(function), mesh=mesh, in_specs=split, out_specs=split))

    angles = 30 * ROWS[:2]
    assert jax.eval_shape(sharded(jax.grad(frequency)), angles).shape == angles.shape
    assert jax.eval_shape(sharded(the_rest), angles).shape == (2,)
    if model == "ite-wf":
        np.testing.assert_allclose(sharded(frequency)(angles), list(map(frequency, angles)), rtol=1e-9)
