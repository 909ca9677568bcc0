import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
from design_helpers import CARBON, PLATE, buckling

import jaxplate as jp

WORKER = """
import sys, jax, numpy as np
jax.config.update("jax_enable_x64", True)
address, rank, output = sys.argv[1:]
jax.distributed.initialize(
    address, 2, int(rank), coordinator_bind_address=address, cluster_detection_method="deactivate"
)
import test_optimize_processes
np.save(output, test_optimize_processes.outcome())
"""


def outcome():
    stack = jp.Stack([jp.Plies(CARBON, jp.Between(1e-5, 1e-3), count=3)], symmetry="symmetric")
    problem = jp.Problem(stack, PLATE, minimize=jp.Mass(), subject_to=[buckling() >= 1e5])
    result = jp.optimize(problem, starts=5, steps=6)
    return np.concatenate(
        [result.history.starts.ravel(), result.laminate.angles, result.laminate.thicknesses]
    )


def test_two_processes_find_the_design_of_one(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    environment = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    outputs = [tmp_path / f"{rank}.npy" for rank in range(2)]
    workers = [
        subprocess.Popen(
            [sys.executable, "-c", WORKER, address, str(rank), output],
            cwd=Path(__file__).parent,
            env=environment,
        )
        for rank, output in enumerate(outputs)
    ]
    try:
        assert [worker.wait(240) for worker in workers] == [0, 0]
    finally:
        for worker in workers:
            worker.kill()
    alone = outcome()
    for output in outputs:
        np.testing.assert_array_equal(np.load(output), alone)
