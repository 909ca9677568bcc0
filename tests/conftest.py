import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from jaxplate._app.runtime import quick_code_generator

# The suite's time goes into compiling many small programs. These flags halve it. CI also runs the main
# paths as users compile them, by setting XLA_FLAGS to nothing.
os.environ.setdefault("XLA_FLAGS", f"--xla_backend_optimization_level=0 {quick_code_generator()}")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax
import numpy as np

from jaxplate._core.staging import stage

jax.config.update("jax_enable_x64", True)

WORKER = """
import importlib, sys, jax, numpy as np
address, rank, devices, module, function, output = sys.argv[1:]
jax.config.update("jax_enable_x64", True)
jax.config.update("jax_num_cpu_devices", int(devices))
jax.distributed.initialize(
    address, 2, int(rank), coordinator_bind_address=address, cluster_detection_method="deactivate"
)
assert jax.device_count() == 2 * int(devices)
np.save(output, getattr(importlib.import_module(module), function)())
"""


@pytest.fixture(autouse=True, scope="session")
def every_stage_has_a_script():
    """A script that is missing or fails costs users seconds of compiling, and changes no result.

    `pytest.fail` gets past every `except Exception`, and the scope takes in the fixtures of modules.
    """
    find_plan, log_fallback = stage._plan, stage._log_fallback

    def refuse(call, reason):
        if call.jitted.__module__.startswith("jaxplate"):
            pytest.fail(f"{call.jitted.__qualname__} fell back to jit: {reason!r}")

    def checked_plan(call, *rest):
        plan = find_plan(call, *rest)
        if plan.script is None:
            refuse(call, "its script failed earlier")
        return plan

    def checked_fallback(call, error):
        refuse(call, error)
        log_fallback(call, error)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stage, "_plan", checked_plan)
        patch.setattr(stage, "_log_fallback", checked_fallback)
        yield


@pytest.fixture
def in_two_processes(tmp_path):
    """Runs a test module's function under `jax.distributed` on loopback, and gives each process's array."""

    def run(function, devices=1):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            address = f"127.0.0.1:{probe.getsockname()[1]}"
        environment = {key: value for key, value in os.environ.items() if not key.lower().endswith("_proxy")}
        source, outputs = Path(function.__code__.co_filename), [tmp_path / f"{n}.npy" for n in range(2)]
        command = [sys.executable, "-W", "error::UserWarning", "-c", WORKER, address]
        workers = [
            subprocess.Popen(
                [*command, str(rank), str(devices), source.stem, function.__name__, output],
                cwd=source.parent,
                env=environment,
            )
            for rank, output in enumerate(outputs)
        ]
        try:
            assert [worker.wait(240) for worker in workers] == [0, 0]
        finally:
            for worker in workers:
                worker.kill()
        return [np.load(output) for output in outputs]

    return run
