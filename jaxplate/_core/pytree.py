"""Dataclasses as JAX pytrees."""

import dataclasses
from collections.abc import Iterable
from typing import Any, TypeVar

import jax
import numpy as np

T = TypeVar("T")


def static(**options: Any) -> Any:
    """A field that is part of the structure: hashable, never traced, and a new value compiles anew."""
    return dataclasses.field(metadata={"static": True}, **options)


def label(**options: Any) -> Any:
    """Return a field of text that no result depends on, so that pytrees with other labels still stack."""
    return dataclasses.field(metadata={"label": True}, **options)


class _Labels(tuple):
    """Labels go with the structure of a pytree, and do not tell two structures apart."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Labels)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return 0


def set_fields(instance: object, **values: object) -> None:
    """Fill the fields of a frozen dataclass from its own constructor."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


def pytree(cls: type[T]) -> type[T]:
    """Register a dataclass.

    JAX rebuilds pytrees around gradients, batches and placeholders, none of which would pass the checks
    on real input. So, unlike `jax.tree_util.register_dataclass`, rebuilding skips the constructor.
    """
    fields = dataclasses.fields(cls)  # type: ignore[arg-type]
    fixed = [field.name for field in fields if field.metadata.get("static")]
    labels = [field.name for field in fields if field.metadata.get("label")]
    traced = [field.name for field in fields if field.name not in fixed + labels]

    def flatten(instance: T) -> tuple[list[Any], tuple[Any, ...]]:
        children, structure, texts = (
            [getattr(instance, n) for n in names] for names in (traced, fixed, labels)
        )
        return children, (_Labels(texts), *structure)

    def flatten_with_keys(instance: T) -> tuple[list[Any], tuple[Any, ...]]:
        children, structure = flatten(instance)
        return list(zip(map(jax.tree_util.GetAttrKey, traced), children, strict=True)), structure

    def unflatten(structure: tuple[Any, ...], children: Iterable[Any]) -> T:
        instance = object.__new__(cls)
        set_fields(
            instance,
            **dict(zip(labels + fixed + traced, (*structure[0], *structure[1:], *children), strict=True)),
        )
        return instance

    jax.tree_util.register_pytree_with_keys(cls, flatten_with_keys, unflatten, flatten)
    return cls


def as_float64(tree: T) -> T:
    """Return `tree` with NumPy floats for Python's, which are weakly typed and would compile apart."""
    return jax.tree.map(lambda leaf: np.float64(leaf) if isinstance(leaf, float) else leaf, tree)
