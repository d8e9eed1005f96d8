"""Finding the accelerators that a user asks for."""

from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

import jax

from lobster_assess.io.errors import InputError

Devices = Sequence[Any]
_CUDA_PLUGINS = ("jax_cuda12_plugin", "jax_cuda13_plugin")


def _no_gpu(error: RuntimeError) -> str:
    """Return why JAX has no GPU: its CUDA package is missing, or CUDA did not start."""
    is_installed = any(find_spec(plugin) for plugin in _CUDA_PLUGINS)
    if not is_installed and str(error).startswith("Unknown backend"):
        return (
            "device: JAX finds no GPU here. On Linux with an NVIDIA card, install the extra, as with "
            'pip install ".[gpu]"; otherwise leave out --device.'
        )
    try:
        jax.devices("cuda")
    except RuntimeError as of_cuda:  # Asked for by this name, JAX gives the cause that it has recorded.
        error = error if str(of_cuda).startswith("Unknown backend") else of_cuda
    return (
        f"device: CUDA did not start ({error}). Check the card and its driver with nvidia-smi, and the variables "
        "CUDA_VISIBLE_DEVICES and JAX_PLATFORMS; or leave out --device."
    )


def devices_of(device: str | Devices) -> Devices:
    """None at all for "cpu", whose cores take threads. Any JAX devices given, even a CPU's, take vectorised work."""
    if device == "cpu":
        return ()
    if device == "gpu":
        try:
            return jax.devices("gpu")
        except RuntimeError as error:
            raise InputError(_no_gpu(error)) from None
    if (
        isinstance(device, str)
        or not isinstance(device, Sequence)
        or not device
        or not all(isinstance(own, jax.Device) for own in device)
    ):
        raise InputError(f'device is {device!r}; give "cpu" or "gpu", or from Python a list of JAX devices.')
    return list(device)
