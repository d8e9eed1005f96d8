"""The accelerators that a user asks for, and what to say when there are none."""

from collections.abc import Sequence
from importlib.util import find_spec
from typing import TypeAlias, TypeGuard

import jax

from lobster_assess.io.errors import InputError

Devices: TypeAlias = Sequence[jax.Device]
_CUDA_PLUGINS = ("jax_cuda12_plugin", "jax_cuda13_plugin")


def find_devices(device: object) -> Devices:
    """Return the JAX devices over which work is to be vectorised.

    Parameters
    ----------
    device
        As the user gave it: "cpu", "gpu", or a list of JAX devices. Anything else raises an `InputError`.

    Returns
    -------
    Devices
        Empty for "cpu", whose cores take threads. Devices that are listed take vectorised work, even a CPU's.
    """
    if device == "cpu":
        return ()
    if device == "gpu":
        try:
            return jax.devices("gpu")
        except RuntimeError as error:
            raise InputError(_explain_missing_gpu(error)) from None
    if not _is_device_list(device):
        raise InputError(f'device is {device!r}; give "cpu" or "gpu", or from Python a list of JAX devices.')
    return list(device)


def _is_device_list(value: object) -> TypeGuard[Devices]:
    if not isinstance(value, Sequence) or not value:
        return False
    return all(isinstance(item, jax.Device) for item in value)


def _explain_missing_gpu(error: RuntimeError) -> str:
    """Return why JAX has no GPU: its CUDA package is missing, or CUDA did not start."""
    is_installed = any(find_spec(plugin) for plugin in _CUDA_PLUGINS)
    if not is_installed and _is_unknown_backend(error):
        return (
            "device: JAX finds no GPU here. On Linux with an NVIDIA card, install the extra, as with "
            'pip install ".[gpu]"; otherwise leave out --device.'
        )
    try:
        jax.devices("cuda")
    except RuntimeError as cuda_error:  # Asked for by this name, JAX gives the cause that it has recorded.
        if not _is_unknown_backend(cuda_error):
            error = cuda_error
    return (
        f"device: CUDA did not start ({error}). Check the card and its driver with nvidia-smi, and the variables "
        "CUDA_VISIBLE_DEVICES and JAX_PLATFORMS; or leave out --device."
    )


def _is_unknown_backend(error: RuntimeError) -> bool:
    return str(error).startswith("Unknown backend")
