"""Counts and shortest moments for the catalog: ``python -m benchmarks.catalog > docs/catalog.md``."""

from collections import Counter
from collections.abc import Iterator
from itertools import count

import momentfinder as mf
from momentfinder.engine.field.rational import is_rational

_INTRODUCTION = """# The catalog: counts and shortest moments

This page is the output of a command, run in the project's folder:

```sh
python -m benchmarks.catalog > docs/catalog.md
```

The initial condition is all zeros. Every moment behind these tables was solved and proved. A moment's *length* is
the number of sequences that it involves, and "2 (34), 5 (9)" means 34 moments of length 2 and 9 of length 5. The
lengths are the shortest that [the search](deriving.md#the-method) finds, which does not prove that none is shorter.
"""


def first_period(model: mf.Model, target: str | None) -> int:
    """Return the smallest T with a moment, or with one that depends on the target."""
    counts = ((T, mf.count(model, T, target=target, total_only=target is None)) for T in count(1))
    return next(T for T, found in counts if (found.by_parameter[target] if target else found.total))


def lengths(moments: mf.Moments) -> str:
    """Say how many moments there are of each length."""
    found = Counter(len(moment["terms"]) for moment in moments.to_dict()["moments"])
    parts = [f"{length} ({number})" for length, number in sorted(found.items())]
    return ", ".join(parts + [f"{moments.missing} not solved"] * bool(moments.missing))


def page() -> Iterator[str]:
    """Yield the page's lines."""
    every = [mf.load(name) for name in mf.models()]
    models = [model for model in every if is_rational(model, 1)]
    yield _INTRODUCTION
    yield "## Whole bases, at the smallest T where every parameter has a moment\n"
    yield "| Model | T | Total | Parametric | Lengths |\n|---|---|---|---|---|"
    for model in models:
        T = max(first_period(model, name) for name in (None, *model.parameters))
        found = mf.count(model, T)
        yield f"| `{model.name}` | {T} | {found.total} | {found.parametric} | {lengths(mf.derive(model, T))} |"
    yield "\n## Each parameter, at the smallest T where a moment depends on it\n"
    yield "`momentfinder derive MODEL -T T --target PARAMETER` prints the formulas.\n"
    yield "| Model | Parameter | T | Moments | Lengths |\n|---|---|---|---|---|"
    for model in models:
        for name in model.parameters:
            moments = mf.derive(model, first_period(model, name), target=name)
            yield f"| `{model.name}` | `{name}` | {moments.T} | {moments.available} | {lengths(moments)} |"
    yield "\n## Models that are not rational\n"
    yield "These have no closed forms. `fit` uses [nearly exact moments](no-exact-moments.md).\n"
    yield "| Model | T | Total |\n|---|---|---|"
    for model in every:
        if model not in models:
            yield f"| `{model.name}` | 2 | {mf.count(model, 2, total_only=True).total} |"


if __name__ == "__main__":
    for line in page():
        print(line, flush=True)
