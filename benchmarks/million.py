"""A million couples over four periods, from a CSV file to the efficient estimate, against reading it with pandas.

One file has sorted rows of numbers. The others have shuffled rows, yes and no, and ids that are text or padded with
zeros. Each figure is a fresh process's, start-up included. The exit status is 1 if a target is missed.
"""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import Process, python

TRUTH = {"gamma11": 2.5, "gamma12": -1.5, "gamma21": -1.5, "gamma22": 2.5, "kappa": 1.0, "rho": 1.0}
MILLION = 1_000_000
MOST_TIMES_PANDAS = {"numbers": 3, "text": 4, "padded": 4}
IDS = {"text": "H{:08d}", "padded": "{:08d}"}
MOST_GIGABYTES = 1.5


def write_panel(path: Path, couples: int, kind: str) -> None:
    """Write the file a million couples at a time."""
    import momentfinder as mf

    for seed, start in enumerate(range(0, couples, MILLION)):
        frame = mf.simulate("couples", units=min(MILLION, couples - start), T=3, params=TRUTH, seed=seed)
        frame["id"] += start
        if kind in IDS:
            answers = {name: frame[name].map({0: "no", 1: "yes"}) for name in ("y1", "y2")}
            frame = frame.assign(id=frame["id"].map(IDS[kind].format), **answers).sample(frac=1, random_state=seed)
        frame.to_csv(path, index=False, mode="a", header=not start)


def measure(couples: int, kind: str, repeats: int) -> tuple[Process, Process]:
    """Return the processes that read the file with pandas and that fit it."""
    with TemporaryDirectory() as folder:
        path = str(Path(folder, "couples.csv"))
        # In a process of its own, since a child's peak memory starts from its parent's.
        python(["-m", "benchmarks.million", "--write", path, "--couples", str(couples), "--kinds", kind])
        reading = python(["-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", path], repeats)
        fit = ["-m", "momentfinder", "fit", "couples", path, "--unit", "id", "--time", "time", "--format", "json"]
        return reading, python(fit, repeats)


def run(kind: str, sizes: list[int], repeats: int) -> Iterator[tuple[str, bool]]:
    """Print a row for each size, and yield the targets with whether they hold."""
    fits = {}
    for couples in sizes:
        reading, fits[couples] = measure(couples, kind, repeats)
        fit, result = fits[couples], json.loads(fits[couples].output)
        ratio = fit.seconds / reading.seconds
        print(
            f"{kind:7}  {couples:>10,}  {reading.seconds:8.2f}  {fit.seconds:6.2f}  {ratio:5.2f}  "
            f"{reading.gigabytes:9.2f}  {fit.gigabytes:6.2f}  {result['params']['rho']:.4f} "
            f"({result['std_errors']['rho']:.4f})"
        )
        if couples == MILLION:
            yield f"at most {MOST_TIMES_PANDAS[kind]} times pandas", ratio <= MOST_TIMES_PANDAS[kind]
            yield f"under {MOST_GIGABYTES} GB", fit.gigabytes < MOST_GIGABYTES
    if len(fits) > 1:
        small, large, growth = fits[min(fits)], fits[max(fits)], max(fits) / min(fits)
        time, memory = large.seconds / small.seconds, large.gigabytes / small.gigabytes
        yield f"{growth:g} times the data takes {time:.1f} times the time", time <= growth
        yield f"{growth:g} times the data takes {memory:.1f} times the memory", memory <= growth


def main() -> int:
    """Print a row for each file and size, and whether the targets hold."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--couples", type=int, nargs="+", default=[MILLION, 10 * MILLION])
    parser.add_argument("--kinds", nargs="+", choices=MOST_TIMES_PANDAS, default=list(MOST_TIMES_PANDAS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--write", type=Path, metavar="FILE", help="only write the panel")
    args = parser.parse_args()
    if args.write:
        write_panel(args.write, args.couples[0], args.kinds[0])
        return 0

    print(f"file     {'couples':>10}  pandas s   fit s  ratio  pandas GB  fit GB  rho (truth {TRUTH['rho']})")
    targets = {f"{kind}: {target}": met for kind in args.kinds for target, met in run(kind, args.couples, args.repeats)}
    for target, met in targets.items():
        print(f"{target}: {'met' if met else 'MISSED'}")
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
