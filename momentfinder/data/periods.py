"""From a column of times to periods, which count time steps from the first."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from momentfinder.arrays import Ints
from momentfinder.data.columns import Columns
from momentfinder.data.frames import column
from momentfinder.data.values import shown


@dataclass(frozen=True, eq=False)
class Timeline:
    """Each row's ``period``, which is -1 where the time is missing, and the observed periods' labels."""

    period: Ints
    labels: dict[int, str]
    notes: tuple[str, ...] = ()

    def label(self, period: int) -> str:
        """Return a period as the data writes it, such as "1984" or "2020Q3"."""
        return self.labels.get(period, f"period {period + 1}")


def timeline(frame: pd.DataFrame, columns: Columns) -> Timeline:
    """Return the periods of a frame's rows, in the frame's order."""
    if columns.time is None:
        return Timeline(np.zeros(len(frame), dtype=np.int32), {0: "1"})
    codes, times = pd.factorize(column(frame, columns.time, columns), sort=True)
    ticks = np.asarray(times, dtype=np.int64) - int(times[0])
    step = int(np.gcd.reduce(ticks)) or 1
    labels = {int(tick // step): shown(time) for tick, time in zip(ticks, times, strict=True)}
    period = np.append(ticks // step, -1).astype(np.int32)[codes]
    return Timeline(period, labels, (f"Time step: {step}.",))
