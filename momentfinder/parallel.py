"""Running independent tasks on one core, on several, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Workers:
    """Where tasks run: in ``jobs`` processes (-1 for every core), or on the Dask ``scheduler``."""

    jobs: int = 1
    scheduler: str | None = None


def run_tasks(
    function: Callable[[Task], Outcome], tasks: Sequence[Task], workers: Workers, label: str
) -> Iterator[Outcome]:
    """Yield ``function(task)`` in the tasks' order, with a progress bar on a terminal."""
    from joblib import Parallel, delayed
    from tqdm import tqdm

    outcomes = Parallel(n_jobs=workers.jobs, return_as="generator")(delayed(function)(task) for task in tasks)
    yield from tqdm(outcomes, total=len(tasks), desc=label, disable=None, leave=False)
