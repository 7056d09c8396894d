"""What reading a file found out, carried along in the frame's ``attrs``."""

from dataclasses import asdict, dataclass, field, replace

import pandas as pd

_KEY = "momentfinder"


@dataclass(frozen=True)
class Origin:
    """The notes on what was inferred, each column's value labels by code, and whether rows are a file's."""

    notes: tuple[str, ...] = ()
    labels: dict[str, dict[str, str]] = field(default_factory=dict)
    from_file: bool = False

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Origin":
        """Return a frame's origin, which is empty for a frame from elsewhere."""
        return cls(**frame.attrs.get(_KEY, {}))

    def noting(self, *notes: str) -> "Origin":
        """Return the origin with more notes."""
        return replace(self, notes=(*self.notes, *notes))

    def attach(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Mark a frame of our own making with this origin, and return it."""
        frame.attrs[_KEY] = asdict(self)  # plain values, because pandas saves attrs as JSON in Parquet files
        return frame
