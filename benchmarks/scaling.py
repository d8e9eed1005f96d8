"""How reading a stock and a gradient grow with ten times CRA 5's tags. Exits 1 if either outgrows them."""

import statistics
import sys
import tempfile
import time
import timeit
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from common import CONTROL, keep_to_one_core

TIMES, SLACK = 10, 1.2


def main() -> None:
    keep_to_one_core()
    from lobster_assess import init
    from lobster_assess.inference.density import Density
    from lobster_assess.models.length.model import LengthModel
    from lobster_assess.stock.loading import load_stock

    found = []
    for copies in (1, TIMES):
        with tempfile.TemporaryDirectory() as folder:
            tags = pd.concat([pd.read_csv(init(folder, CONTROL) / "tags.csv")] * copies)
            tags["recapture_size"] += np.random.default_rng(0).random(len(tags))  # So that none counts as another.
            tags.to_csv(Path(folder) / "tags.csv", index=False)
            began = time.perf_counter()
            stock, reading = load_stock(folder), time.perf_counter() - began
            tracemalloc.start()
            load_stock(folder)
            memory = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
        density = Density(LengthModel(stock))
        gradient = statistics.median(timeit.repeat(lambda own=density: own.at(own.initial), number=1, repeat=300))
        found.append((reading, memory, gradient))
        print(
            f"{len(tags)} tags: read in {reading:.2f} s and {memory:.0f} MB; a gradient takes {1000 * gradient:.1f} ms."
        )
    growth = np.divide(found[1], found[0])
    print("Growth in reading time, its memory, and gradient time:", *growth.round(1))
    sys.exit(bool((growth > TIMES * SLACK).any()))


if __name__ == "__main__":
    main()
