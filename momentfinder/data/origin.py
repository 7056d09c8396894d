"""What reading a file found out, carried along in the frame's ``attrs``."""

import json
from dataclasses import dataclass, field, replace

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
        notes, labels, from_file = json.loads(frame.attrs.get(_KEY, "[[], {}, false]"))
        return cls(tuple(notes), labels, from_file)

    def noting(self, *notes: str) -> "Origin":
        """Return the origin with more notes."""
        return replace(self, notes=(*self.notes, *notes))

    def attach(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Mark a frame of our own making with this origin, and return it."""
        # As text, because pandas copies attrs deeply at every step, and saves them as JSON in Parquet files.
        frame.attrs[_KEY] = json.dumps([self.notes, self.labels, self.from_file])
        return frame
