"""R's data frames, with each column as its class defines it. No other object of a workspace is converted."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from dateutil.tz import gettz, tzlocal
from rdata.parser import CharFlags, RObject, RObjectType

from momentfinder.data.files.r_stream import parse
from momentfinder.data.origin import Origin
from momentfinder.support.errors import DataError

_ATOMIC = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)


@dataclass(frozen=True, eq=False)
class RValue:
    """An R object, with the encoding of its file's unmarked text."""

    node: RObject
    encoding: str

    def __getitem__(self, name: str) -> Any:
        """Return an attribute's values, or none."""
        found = self.attribute(name)
        return () if found is None or found.node.info.type not in _ATOMIC else found.values()

    def attribute(self, name: str) -> "RValue | None":
        """Return an attribute."""
        return dict(self.pairs(self.node.attributes)).get(name)

    def pairs(self, node: RObject | None) -> Iterator[tuple[str, "RValue"]]:
        """Yield the named items of a pairlist."""
        while node is not None and node.info.type is RObjectType.LIST:
            if node.tag is not None:
                name = (node.tag.referenced_object or node.tag).value
                yield str(self._text(name)), RValue(node.value[0], self.encoding)
            node = node.value[1]

    def items(self) -> list[tuple[str, "RValue"]]:
        """Return the named items of a list."""
        nodes = self.node.value if self.node.info.type is RObjectType.VEC else ()
        return [(str(name), RValue(node, self.encoding)) for name, node in zip(self["names"], nodes, strict=False)]

    def values(self) -> Any:
        """Return an atomic vector as an array, with NaN or None for NA."""
        values = self.node.value
        if self.node.info.type is RObjectType.STR:
            return np.array(list(map(self._text, values)), dtype=object)
        if np.ma.is_masked(values):
            return values.astype(object if values.dtype == bool else float).filled(np.nan)
        # NA is a signalling NaN, on which arithmetic warns.
        return np.where(np.isnan(values), np.nan, values) if values.dtype.kind == "f" else np.asarray(values)

    def _text(self, node: RObject) -> str | None:
        if node.value is None:
            return None
        flags = node.info.gp
        encoding = "utf-8" if flags & CharFlags.UTF8.value else "cp1252" if flags & CharFlags.LATIN1.value else None
        try:
            return node.value.decode(encoding or self.encoding)
        except UnicodeDecodeError:
            return node.value.decode("latin-1")


def r_tables(path: Path, encoding: str | None) -> dict[str, RValue]:
    """Return the data frames of a workspace or of a list by name, or failing those its matrices."""
    content = path.read_bytes()
    if not re.match(rb"(RD[ABX][23]\r?\n)?[ABX]\r?\n", content):
        raise ValueError("it lacks R's signature")
    try:
        parsed = parse(content)
    except (NotImplementedError, KeyError, ValueError) as error:
        raise DataError(
            f"it is incomplete, or holds a kind of object that rdata cannot parse ({error}). In R, save the data "
            "frame alone, with saveRDS."
        ) from None
    native = parsed.extra.encoding
    top = RValue(parsed.object, encoding or (native if native and "ANSI" not in native else "utf-8"))
    objects = dict(top.pairs(top.node)) if content.startswith(b"RD") else {"data": top}
    frames = {name: item for name, item in objects.items() if "data.frame" in item["class"]}
    inner = (pair for item in objects.values() if not len(item["class"]) for pair in item.items())
    return (
        frames
        or {name: item for name, item in inner if "data.frame" in item["class"]}
        or {name: item for name, item in objects.items() if len(item["dim"]) == 2}
    )


def r_frame(table: RValue) -> tuple[pd.DataFrame, Origin]:
    """Return a data frame or a matrix. A column that is itself several becomes ``name.1``, ``name.2``, ..."""
    columns, labels, notes = [], {}, []
    for name, vector, values in _columns("", table):
        if values is None:
            notes.append(f"Left out {name}, which holds neither numbers nor text.")
            continue
        columns.append(pd.Series(values, name=name))
        own = vector.attribute("labels") or vector.attribute("value.labels")  # haven's, or foreign's
        if own and own.node.info.type in _ATOMIC:
            labels[name] = {
                code: text for code, text in zip(own.values(), own["names"], strict=False) if pd.notna(code)
            }
        if "POSIXct" in vector["class"] and not any(vector["tzone"][:1]):
            notes.append(f"{name} has no time zone, and is in this computer's, as in R.")
    frame = pd.concat(columns, axis=1) if columns else pd.DataFrame()
    # R stores row names that only count as NA and the number of rows.
    if len(rows := _dimnames(table, 0) or list(table["row.names"])) == len(frame) and pd.notna(rows).all():
        frame.index = pd.Index(rows)
    return frame, Origin.labelled(labels).noting(*notes)


def _columns(name: str, vector: RValue) -> Iterator[tuple[str, RValue, Any]]:
    prefix = f"{name}." if name else ""
    if "data.frame" in vector["class"]:
        for part, item in vector.items():
            yield from _columns(prefix + part, item)
    elif "POSIXlt" in vector["class"]:
        parts = {part: item.values() for part, item in vector.items()}
        clock = {"day": parts["mday"], "hour": parts["hour"], "minute": parts["min"], "second": parts["sec"]}
        dates = pd.DataFrame({"year": parts["year"] + 1900, "month": parts["mon"] + 1, **clock})
        yield name, vector, pd.to_datetime(dates, errors="coerce")
    elif vector.node.info.type not in _ATOMIC or len(vector["dim"]) > 2:
        yield name, vector, None
    elif len(vector["dim"]) == 2 and (width := int(vector["dim"][1])) > 1:
        titles = _dimnames(vector, 1) or [str(k) if name else f"V{k}" for k in range(1, width + 1)]
        for title, values in zip(titles, np.split(np.asarray(_typed(vector)), width), strict=True):
            yield f"{prefix}{title}", vector, values
    else:
        yield name, vector, _typed(vector)


def _dimnames(matrix: RValue, axis: int) -> list[str]:
    names = matrix.attribute("dimnames")
    own = names and RValue(names.node.value[axis], matrix.encoding)
    return list(own.values()) if own and own.node.value else []


def _typed(vector: RValue) -> Any:
    values, classes = vector.values(), set(vector["class"])
    if "factor" in classes:
        codes, levels = pd.factorize(np.array([*vector["levels"], None]))  # a level may be NA itself
        position = np.nan_to_num(values, nan=0).astype(np.int64) - 1
        return pd.Categorical.from_codes(codes[position], levels, ordered="ordered" in classes)
    if "integer64" in classes:  # the bits of an integer in those of a double, with the least one for NA
        whole = vector.node.value.view(np.int64)
        absent = whole == np.iinfo(np.int64).min
        return pd.arrays.IntegerArray(whole, absent) if absent.any() else whole
    if "Date" in classes:
        return pd.Series(_since_1970(np.floor(values), "D")).dt.date
    if "POSIXct" in classes:
        zone = next(iter(vector["tzone"]), "")
        moments = pd.DatetimeIndex(_since_1970(values * 1000.0, "ms"))
        return moments if zone in ("UTC", "GMT") else moments.tz_localize("UTC").tz_convert(gettz(zone) or tzlocal())
    if classes & {"yearmon", "yearqtr"}:  # zoo's years with a fraction
        return _since_1970((values - 1970) * 12, "M").astype("datetime64[s]")
    if classes & {"yearmonth", "yearquarter", "yearweek"}:  # tsibble's, in days
        return _since_1970(values, "D").astype("datetime64[s]")
    if classes & {"hms", "ITime"}:
        return pd.to_timedelta(values, unit="s")
    return _without_declared(vector, pd.Series(values)) if "haven_labelled_spss" in classes else values


def _since_1970(count: Any, unit: str) -> Any:
    return np.round(np.where(np.isfinite(count), count, np.nan)).astype(f"datetime64[{unit}]")


def _without_declared(vector: RValue, values: pd.Series) -> pd.Series:
    """Drop SPSS's user-defined missing values, which haven keeps as codes that is.na() finds."""
    declared = values.isin(vector["na_values"])
    return values.mask(declared | values.between(*vector["na_range"]) if len(vector["na_range"]) else declared)
