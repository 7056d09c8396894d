"""The kernel estimator's time and peak memory from 1,000 to 100,000 units, with 20 periods."""

import tracemalloc
from functools import partial

import momentfinder as mf
from benchmarks.measure import seconds


def main() -> None:
    """Print the cost of each size, in all and for each unit. A linear method's cost for a unit does not grow."""
    print(f"{'units':>8} {'comparisons':>12} {'seconds':>8} {'MB':>7} {'us a unit':>10} {'kB a unit':>10}")
    costs = []
    for units in (1_000, 10_000, 100_000):
        data = mf.simulate_duration(units=units, periods=20, design=4)
        # A fixed bandwidth, since the default one shrinks and would flatter the larger samples.
        fit = partial(mf.fit, "duration_x", data, unit="id", time="time", method="kernel", bandwidth=1.0)
        time = seconds(fit)
        tracemalloc.start()
        comparisons = fit().details["comparisons_with_weight"]
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        costs.append((time / units, peak / units))
        per_unit = f"{1e6 * time / units:>10.1f} {peak / units / 1e3:>10.2f}"
        print(f"{units:>8,} {comparisons:>12,} {time:>8.3f} {peak / 1e6:>7.1f} {per_unit}")
    for label, base in (("1,000", costs[0]), ("10,000", costs[1])):
        time, memory = (large / small for large, small in zip(costs[-1], base, strict=True))
        print(f"cost of a unit at 100,000 over that at {label}: time {time:.2f}, memory {memory:.2f} (linear: 1)")


if __name__ == "__main__":
    main()
