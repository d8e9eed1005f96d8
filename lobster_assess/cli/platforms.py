"""Keeps a command that works on the CPU from starting CUDA, which is slow, takes the card's memory, and can fail.

JAX reads these settings once for the whole process, so only the command line sets them.
"""

import os
from collections.abc import Sequence
from itertools import pairwise

_CPU_ONLY = {"JAX_PLATFORMS": "cpu", "JAX_SKIP_CUDA_CONSTRAINTS_CHECK": "1"}


def keep_to_the_cpu_unless_asked(arguments: Sequence[str]) -> None:
    """Hide any GPU from JAX, unless the arguments have `--device gpu` or the user has chosen JAX's platforms."""
    wants_gpu = "--device=gpu" in arguments or ("--device", "gpu") in pairwise(arguments)
    if not wants_gpu and "JAX_PLATFORMS" not in os.environ:
        os.environ.update(_CPU_ONLY)
