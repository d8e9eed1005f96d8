"""Many small arrays as one. Handing each to JAX on its own takes longer than simulating with them."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import PyTreeDef

from lobster_assess.compute.arrays import Array

Arrays = TypeVar("Arrays")


@partial(jax.tree_util.register_dataclass, data_fields=["rows"], meta_fields=["structure", "shapes"])
@dataclass(frozen=True)
class Packed(Generic[Arrays]):
    """A tree of arrays of floats that each have a leading axis of futures."""

    rows: Array  # One for each future, with all its values end to end.
    structure: PyTreeDef
    shapes: tuple[tuple[int, ...], ...]  # Of each array, without the leading axis.

    def unpacked(self) -> Arrays:
        """Return the arrays as they were."""
        ends = np.cumsum([math.prod(shape) for shape in self.shapes])
        columns = jnp.split(self.rows, ends[:-1], axis=1)
        arrays = [values.reshape(len(values), *shape) for values, shape in zip(columns, self.shapes, strict=True)]
        return jax.tree.unflatten(self.structure, arrays)


def pack_futures(arrays: Arrays, futures_each: int) -> list[Packed[Arrays]]:
    """Return packs of `futures_each` futures. The last is filled with repeats, so that all have one shape."""
    leaves, structure = jax.tree.flatten(arrays)
    shapes = tuple(leaf.shape[1:] for leaf in leaves)
    rows = np.concatenate([leaf.reshape(len(leaf), -1) for leaf in leaves], axis=1, dtype=float)
    futures, width = rows.shape
    packs = math.ceil(futures / futures_each)
    if packs * futures_each > futures:
        rows = np.resize(rows, (packs * futures_each, width))
    return [Packed(pack, structure, shapes) for pack in rows.reshape(packs, futures_each, width)]
