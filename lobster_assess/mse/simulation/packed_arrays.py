"""Many small arrays as one. Handing each to JAX on its own takes longer than simulating with them."""

import math
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import PyTreeDef

from lobster_assess.compute.arrays import Array

Arrays = TypeVar("Arrays")


@jax.tree_util.register_static
@dataclass(frozen=True)
class Layout:
    """How to cut packed rows into arrays again. It is part of the compiled code."""

    structure: PyTreeDef
    shapes: tuple[tuple[int, ...], ...]  # Of each array, without the leading axis.


class Packed(NamedTuple, Generic[Arrays]):
    """A tree of arrays of floats that each have a leading axis of futures."""

    rows: Array  # One for each future, with all its values end to end.
    layout: Layout

    def unpacked(self) -> Arrays:
        """Return the arrays as they were."""
        shapes = self.layout.shapes
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        columns = jnp.split(self.rows, ends[:-1], axis=1)
        arrays = [values.reshape(len(values), *shape) for values, shape in zip(columns, shapes, strict=True)]
        return jax.tree.unflatten(self.layout.structure, arrays)


def pack_futures(arrays: Arrays, futures_each: int) -> list[Packed[Arrays]]:
    """Return packs of `futures_each` futures. The last is filled with repeats, so that all have one shape."""
    leaves, structure = jax.tree.flatten(arrays)
    shapes = tuple(leaf.shape[1:] for leaf in leaves)
    rows = np.concatenate([leaf.reshape(len(leaf), -1) for leaf in leaves], axis=1, dtype=float)
    futures, width = rows.shape
    packs = math.ceil(futures / futures_each)
    if packs * futures_each > futures:
        rows = np.resize(rows, (packs * futures_each, width))
    return [Packed(pack, Layout(structure, shapes)) for pack in rows.reshape(packs, futures_each, width)]
