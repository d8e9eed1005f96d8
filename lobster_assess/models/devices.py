"""Finding the accelerators that a user asks for."""

from collections.abc import Sequence
from typing import Any

import jax

from lobster_assess._errors import InputError

Devices = Sequence[Any]


def devices_of(device: str | Devices) -> Devices:
    """None at all for "cpu", whose cores take threads. Any JAX devices given, even a CPU's, take vectorised work."""
    if device == "cpu":
        return ()
    if device == "gpu":
        try:
            return jax.devices("gpu")
        except RuntimeError:
            raise InputError(
                "device: JAX finds no GPU here. On Linux with an NVIDIA card, install the extra, as with "
                'pip install ".[gpu]"; otherwise leave out --device.'
            ) from None
    if (
        isinstance(device, str)
        or not isinstance(device, Sequence)
        or not device
        or not all(isinstance(own, jax.Device) for own in device)
    ):
        raise InputError(f'device is {device!r}; give "cpu" or "gpu", or from Python a list of JAX devices.')
    return list(device)
