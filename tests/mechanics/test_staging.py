"""A stage run step by step gives what its compiled code gives."""

import logging

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import jaxplate as jp
from jaxplate._core.staging import stage as staging
from jaxplate._core.staging.operations import OPERATIONS
from jaxplate._core.staging.script import script_of


@pytest.fixture
def compilations():
    names = []

    def listen(event, seconds, fun_name="", **_):
        names.extend([fun_name] * event.endswith("backend_compile_duration"))

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield names
    jax.monitoring.unregister_event_duration_listener(listen)


def test_a_stage_is_compiled_once_it_has_run_often(compilations):
    @staging.stage
    def often(x):
        return 2 * x

    with staging.repeatable():
        assert [float(often(1.0)) for _ in range(400)] == [2.0] * 400
    assert "jit(often)" not in compilations
    assert [float(often(1.0)) for _ in range(400)] == [2.0] * 400
    assert compilations.count("jit(often)") == 1


def test_arguments_by_position_or_by_name():
    def total(first, power, *others, scale=1.0):
        return scale * (first + sum(others)) ** len(power)

    staged = staging.stage(total, static=("power",))
    assert [staged(1.0, "ab", 2.0, 3.0), staged(2.0, power="abc", scale=2.0)] == [36, 16]


def test_an_unknown_operation_is_compiled():
    assert staging.stage(lambda x: jax.scipy.special.erf(x))(0.0) == 0


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x.at[0].apply(jnp.sin),
        lambda x: lax.linalg.triangular_solve(x, x, unit_diagonal=True),
        lambda x: lax.linalg.qr(x, pivoting=True),
        lambda x: lax.linalg.eig(x, compute_left_eigenvectors=True),
        lambda x: lax.dot(x, x, precision="F32_F32_F32"),
        lambda x: x.astype(jnp.bfloat16) / 4,
    ],
    ids=["apply", "unit diagonal", "pivoting", "left eigenvectors", "dot algorithm", "bfloat16"],
)
def test_a_variant_that_scripts_lack_is_compiled(function):
    matrix = jnp.array([[2.0, 5.0], [1.0, 3.0]])
    with pytest.raises(NotImplementedError):
        script_of(jax.make_jaxpr(function)(matrix))
    assert jax.tree.all(
        jax.tree.map(np.array_equal, staging.stage(function)(matrix), jax.jit(function)(matrix))
    )


def raising(error):
    def fail(*_):
        raise error

    return fail


FAULTS = {
    "error": raising(ValueError("broken")),
    "shape": lambda x: np.sin(x)[:1],
    "dtype": lambda x: np.sin(x).astype(np.float32),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_script_that_fails_is_not_run_again(fault, monkeypatch, caplog):
    runs = []
    monkeypatch.setitem(OPERATIONS, "sin", lambda x: runs.append(x) or FAULTS[fault](x))
    staged, angles = staging.stage(lambda x: jnp.sin(x)), np.arange(3.0)
    with caplog.at_level(logging.DEBUG, "jaxplate"):
        for _ in range(2):
            np.testing.assert_allclose(staged(angles), np.sin(angles), rtol=1e-14, strict=True)
    assert len(runs) == caplog.text.count("its script failed") == 1


def test_a_script_that_cannot_be_written_is_not_tried_again(monkeypatch):
    attempts = []
    monkeypatch.setattr(staging, "script_of", lambda program: attempts.append(program) or 1 / 0)
    staged = staging.stage(lambda x: 2 * x)
    assert [staged(1.0), staged(2.0), len(attempts)] == [2, 4, 1]


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
def test_an_interrupt_or_a_lack_of_memory_is_not_hidden(error, monkeypatch):
    monkeypatch.setitem(OPERATIONS, "sin", raising(error))
    with pytest.raises(error):
        staging.stage(lambda x: jnp.sin(x))(1.0)
    monkeypatch.setattr(staging, "script_of", raising(error))
    with pytest.raises(error):
        staging.stage(lambda x: 2 * x)(1.0)


def test_an_error_in_tracing_reaches_the_caller_from_one_trace():
    traces = []

    @staging.stage
    def strict(x):
        traces.append(x)
        raise jp.InputError("bad input")

    with pytest.raises(jp.InputError, match="bad input"):
        strict(1.0)
    assert len(traces) == 1


@pytest.mark.parametrize("operation", [jnp.sin, jax.scipy.special.erf], ids=["running", "writing"])
def test_a_fallback_inside_jaxplate_fails_its_test(operation, monkeypatch):
    def function(x):
        return operation(x)

    function.__module__ = "jaxplate._analysis"
    monkeypatch.setitem(OPERATIONS, "sin", FAULTS["error"])
    with pytest.raises(pytest.fail.Exception, match="fell back to jit"):
        staging.stage(function)(1.0)


def test_the_interpreter_can_be_switched_off(monkeypatch, compilations):
    @staging.stage
    def once(x):
        return 2 * x

    assert once(1.0) == 2
    assert "jit(once)" not in compilations
    monkeypatch.setenv("JAXPLATE_NO_INTERPRETER", "1")
    assert once(1.0) == 2
    assert "jit(once)" in compilations


def test_a_result_does_not_share_memory_with_its_argument():
    given = np.zeros(64)
    found = staging.stage(lambda x: x)(given)
    given += 1
    assert not np.any(found)


@pytest.mark.parametrize("model", ["ite-wf", "refined"])
def test_a_first_answer_needs_no_compiled_stage_and_equals_the_compiled_one(model, compilations):
    def frequency(angles):
        laminate = jp.Laminate(jp.material("T300/5208"), angles, 1e-3)
        return jp.vibrate(laminate, jp.Plate(0.3, 0.2, "CSFS"), model=model, solver=jp.Ritz(4)).omega

    angles = np.array([10.0, -50.0, 80.0])
    first = frequency(angles)
    assert isinstance(first, jax.Array)
    assert not [name for name in compilations if "cross_section" in name or "vibrated" in name]
    np.testing.assert_allclose(first, jax.jit(frequency)(angles), rtol=1e-9)
