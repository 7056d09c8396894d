"""The conditional likelihood against statsmodels' ConditionalLogit, and at ten times the size."""

import argparse
import warnings
from functools import partial

from statsmodels.discrete.conditional_models import ConditionalLogit

import momentfinder as mf
from benchmarks.measure import seconds


def main() -> None:
    """Print both programs' estimates and the ratios of their times."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=100_000)
    units = parser.parse_args().units
    fit = partial(mf.fit, "static_x", unit="id", time="time", method="cmle")
    data = mf.simulate("static_x", units=units, T=4, effects=mf.Effects("skewed", mean="x"))

    def theirs() -> None:
        with warnings.catch_warnings(action="ignore"):  # it warns of the units whose outcome never changes
            result = ConditionalLogit(data["y"], data[["x"]], groups=data["id"]).fit(disp=False)
        print(f"ConditionalLogit  {result.params['x']:.6f} ({result.bse['x']:.6f})")

    ours = fit(data, cov="hessian")
    print(f"cmle              {ours.params['x.x']:.6f} ({ours.std_errors['x.x']:.6f})")
    fast, slow = seconds(partial(fit, data)), seconds(theirs, repeats=1)
    print(f"n = {units:,}, T = 4: cmle {fast:.2f} s, ConditionalLogit {slow:.1f} s, {slow / fast:.0f} times faster")
    for n, T in ((10 * units, 4), (units // 30, 300)):
        time = seconds(partial(fit, mf.simulate("static_x", units=n, T=T)), repeats=1)
        print(f"n = {n:,}, T = {T}: cmle {time:.2f} s, {time / fast:.1f} times as long")


if __name__ == "__main__":
    main()
