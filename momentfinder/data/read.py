"""``read``: a data file as a frame."""

import pandas as pd

from momentfinder.data.origin import Origin
from momentfinder.errors import DataError
from momentfinder.files import PathLike


def read(path: PathLike) -> pd.DataFrame:
    """Read a CSV file."""
    try:
        return Origin(from_file=True).attach(pd.read_csv(path))
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
