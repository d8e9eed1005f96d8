"""Times the gradient that NUTS uses on CRA 5 beside Stan's, interleaved on one core. Exits 1 if ours is slower."""

import json
import statistics
import subprocess
import sys
import timeit
from pathlib import Path

from common import CONTROL, CRA5, keep_to_one_core

ROUNDS, REPEATS = 9, 1000


def stan_milliseconds() -> float:
    runner = Path(__file__).parent / "stan" / "run_stan.py"
    printed = subprocess.check_output([sys.executable, runner, "gradient", CRA5, "--repeats", str(REPEATS)])
    return json.loads(printed)["ms_per_gradient"]


def main() -> None:
    keep_to_one_core()
    import jax

    from lobster_assess.inference.density import Density
    from lobster_assess.inference.mode import find_mode
    from lobster_assess.models.compilation import compiler_options
    from lobster_assess.models.length.model import LengthModel
    from lobster_assess.stock.loading import load_stock

    jax.config.update("jax_enable_x64", True)
    density = Density(LengthModel(load_stock(CONTROL)))
    position = jax.device_put(find_mode(density).position)
    gradient = jax.jit(jax.value_and_grad(density.potential), compiler_options=compiler_options())
    ratios = []
    for _ in range(ROUNDS):
        stan = stan_milliseconds()
        times = timeit.repeat(
            lambda: gradient(position, density.inputs)[1].block_until_ready(), number=1, repeat=REPEATS
        )
        ours = 1000 * statistics.median(times)
        ratios.append(ours / stan)
        print(f"Stan {stan:.3f} ms, ours {ours:.3f} ms")
    ratio = statistics.median(ratios)
    print(f"JAX {jax.__version__}. Our time / Stan's: median {ratio:.2f}, from {min(ratios):.2f} to {max(ratios):.2f}.")
    sys.exit(ratio > 1)


if __name__ == "__main__":
    main()
