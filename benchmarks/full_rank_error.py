"""The expected errors of the paper's full-rank analytic case at m1 = 10, for δ from 1 to 2.

It imports nothing of the toolkit, so it tells a fault of ours from one in the published figures.
"""

import numpy as np

VARIABLES, PAIRS, FURTHER = 100, 10, 630
B, PERIOD = np.sqrt(0.05), 0.1
TRIALS, PUBLISHED_TRIALS = 5000, 100


def relative_errors(a, generator):
    x = generator.uniform(-1, 1, (PAIRS + FURTHER, VARIABLES))
    high = np.sqrt(3) * a * x
    low = high.copy()
    low[:, -1] += B * np.linalg.norm(a) * np.sin(x[:, -1] / PERIOD)
    sf, paired, further = (g.T @ g / len(g) for g in (high[:PAIRS], low[:PAIRS], low[PAIRS:]))
    misses = np.array([sf, sf - paired + further]) - np.diag(a**2)
    return np.abs(np.linalg.eigvalsh(misses)).max(axis=1) / a[0] ** 2


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    print(f"Means of {TRIALS} trials, ± the standard error of a study of {PUBLISHED_TRIALS}:")
    for delta in (1, 1.25, 1.5, 1.75, 2):
        # The squares are a geometric series with the sum δ, which has died out long before d.
        a = np.sqrt(1 - 1 / delta) ** np.arange(VARIABLES)
        errors = np.array([relative_errors(a, generator) for _ in range(TRIALS)])
        sf, mf = (f"{e.mean():.3f} ± {e.std() / np.sqrt(PUBLISHED_TRIALS):.3f}" for e in errors.T)
        print(f"δ = {delta}: SF {sf}, MF {mf}", flush=True)
