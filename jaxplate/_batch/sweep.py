"""Temporary."""
import functools
from typing import Any
import jax, jax.numpy as jnp, numpy as np

@functools.lru_cache(64)
def _compiled(function: Any) -> Any:
    return jax.jit(jax.vmap(function))

def sweep(function: Any, batch: Any, chunk: int | None = None) -> Any:
    leaves = jax.tree.leaves(batch)
    if any(isinstance(x, jax.core.Tracer) for x in leaves):
        return jax.vmap(function)(batch)
    n, chunk = len(leaves[0]), chunk or 64
    batch = jax.tree.map(np.asarray, batch)
    outs = [_compiled(function)(jax.tree.map(lambda x: x[np.minimum(np.arange(i, i + chunk), n - 1)], batch)) for i in range(0, n, chunk)]
    return jax.tree.map(lambda *x: jax.device_put(np.concatenate(x)[:n]), *outs)
