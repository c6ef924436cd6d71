"""Time and memory of `estimate` with 140 gradients of very many variables, against a thin QR."""

import tracemalloc

import numpy as np
from method_support import cpu_seconds

import onera_as


def measure(variables):
    rows = np.random.default_rng(0).standard_normal((140, variables))
    sets = np.split(rows, [20, 40])
    qr, *ours = cpu_seconds(
        lambda: np.linalg.qr(rows.T),
        lambda: onera_as.estimate(rows),
        lambda: onera_as.estimate(*sets),
        lambda: onera_as.estimate(*sets, bootstrap=100, quiet=True),
        repeats=2,
    )
    tracemalloc.start()
    onera_as.estimate(*sets)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    sf, mf, with_bootstrap = np.divide(ours, qr)
    print(
        f"d = {variables}: numpy.linalg.qr {qr:.2f} s; in such QRs sf {sf:.2f}, mf {mf:.2f}, mf "
        f"with 100 replicates {with_bootstrap:.2f}; peak memory {peak / rows.nbytes:.2f} × the data"
    )


if __name__ == "__main__":
    measure(50_000)
    measure(200_000)
