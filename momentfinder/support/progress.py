"""Progress bars, which show only where somebody is watching."""

import sys
from collections.abc import Iterable
from typing import Any

_PATIENCE = 1.0  # seconds


def progress(label: str, items: Iterable[Any] | None = None, *, total: int | None = None, **style: Any) -> Any:
    """Return a tqdm bar that appears in a terminal or a notebook once the work has taken a while, and then leaves."""
    import multiprocessing  # both are slow to import, and a single count needs neither

    from tqdm import tqdm

    screen = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    watched = screen and multiprocessing.current_process().name == "MainProcess"
    return tqdm(items, label, total, leave=False, disable=not watched, delay=_PATIENCE, **style)
