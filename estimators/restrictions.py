"""Functions of the estimates: the delta method and Wald tests."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from momentfinder.arrays import Floats
from momentfinder.errors import OptionError


def critical_value(level: float) -> float:
    """Return the two-sided normal critical value for a confidence level."""
    if not 0 < level < 1:
        raise OptionError(f"The level is {level}. Give a number between 0 and 1, such as 0.95.")
    return float(special.ndtri(0.5 + level / 2))


def estimate_table(labels: Sequence[str], values: Floats, cov: Floats) -> pd.DataFrame:
    """Return derived quantities with their standard errors and 95% intervals."""
    variance = np.diag(cov)
    error = np.sqrt(np.where(variance >= 0, variance, np.nan))
    margin = critical_value(0.95) * error
    columns = {"estimate": values, "std_error": error, "lower": values - margin, "upper": values + margin}
    return pd.DataFrame(columns, index=list(labels))
