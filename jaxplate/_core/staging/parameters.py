"""A script accepts only the parameters that it uses and those listed here.

A later JAX may add one that changes a result, so any other parameter leaves the program to `jax.jit`.
"""

from collections.abc import Collection
from itertools import product
from typing import Any

from jax import lax

_ANY_VALUE = None


def _ignored(names: str) -> dict[str, None]:
    return dict.fromkeys(names.split(), _ANY_VALUE)


_INDEXING = {
    **_ignored("indices_are_sorted unique_indices"),
    "mode": (
        lax.GatherScatterMode.CLIP,
        lax.GatherScatterMode.FILL_OR_DROP,
        lax.GatherScatterMode.PROMISE_IN_BOUNDS,
    ),
}
# The values that each parameter may have: first on any primitive, then by primitive.
_COMMON: dict[str, Any] = {**_ignored("sharding out_sharding"), "accuracy": (None,)}
_BY_PRIMITIVE: dict[str, dict[str, Any]] = {
    # A script is never differentiated or batched, so the rules for that do not matter.
    "custom_jvp_call": _ignored("jvp_jaxpr_fun num_consts symbolic_zeros"),
    "custom_vjp_call": _ignored("bwd fwd_jaxpr_thunk num_consts out_trees symbolic_zeros"),
    "custom_vmap_call": _ignored("in_tree out_tree rule"),
    "remat2": _ignored("differentiated policy prevent_cse"),
    "jit": {
        **_ignored("ctx_mesh donated_invars inline keep_unused name"),
        **_ignored("in_layouts in_shardings out_layouts out_shardings"),
        "compiler_options_kvs": ((),),
    },
    "cond": _ignored("branches_platforms"),  # the index already picks the branch for the CPU
    "scan": _ignored("ft_in ft_out num_carry num_consts unroll"),  # the operands are told apart by rank
    "conj": _ignored("input_dtype"),
    "convert_element_type": _ignored("weak_type"),
    "dot_general": {"precision": (None, *product(lax.Precision, repeat=2))},  # all alike on the CPU
    "eig": {
        **_ignored("enable_eigvec_derivs"),
        "compute_left_eigenvectors": (False,),
        "implementation": (None,),
    },
    "eigh": {
        **_ignored("sort_eigenvalues"),  # LAPACK always sorts them
        "algorithm": (None,),
        "subset_by_index": (None,),
    },
    "empty2": _ignored("memory_space"),
    "gather": _INDEXING,
    "qr": {**_ignored("use_magma"), "pivoting": (False,)},
    "scatter": {**_INDEXING, "update_consts": ((),), "update_jaxpr": (None,)},  # `.at[].apply` has a jaxpr
    "scatter-add": {**_INDEXING, "update_consts": ((),), "update_jaxpr": _ANY_VALUE},  # always the sum
    "sort": _ignored("is_stable"),  # a stable order serves either way
    "top_k": _ignored("is_stable"),
    "triangular_solve": {"unit_diagonal": (False,)},
}


def read_parameters(equation: Any, used: Collection[str]) -> dict[str, Any]:
    """Return the parameters named in `used`. Raise NotImplementedError if a script cannot honour them all."""
    primitive = equation.primitive.name
    allowed = {**_COMMON, **dict.fromkeys(used, _ANY_VALUE), **_BY_PRIMITIVE.get(primitive, {})}
    for name, value in equation.params.items():
        values = allowed.get(name, ())
        if values is not _ANY_VALUE and value not in values:
            raise NotImplementedError(f"{primitive} with {name}={value!r}")
    return {name: equation.params[name] for name in used}
