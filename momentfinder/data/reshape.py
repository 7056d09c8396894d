"""Wide panels into long ones, and rows of persons into rows of couples."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from momentfinder.data.columns import find_column, has_column, name_key
from momentfinder.data.frames import as_frame, row_in_words
from momentfinder.data.origin import Origin
from momentfinder.data.uses import Use, alternatives, column
from momentfinder.data.values import as_ids, clean, exact, first, listing, named, normal, shown, token
from momentfinder.data.written import PREFIX, as_written
from momentfinder.support.arrays import Bools
from momentfinder.support.errors import DataError, OptionError, choices
from momentfinder.support.options import Placeholder, checks_keywords, in_words, option

_TIME = r"[_.\-]?(\d+|\d{4}(?:[hqm_.\-]|-?w)\d{1,2}|\d{4}-\d\d-\d\d)"


@checks_keywords
def from_wide(data: Any, stubs: str | Sequence[str], *, time: str = "time") -> pd.DataFrame:
    """Reshape a panel with one row for each unit into one with a row for each unit and period.

    The columns ``work1980, work1981, ...`` become a column ``work`` and a column of times.

    Parameters
    ----------
    data : DataFrame or path
        A pandas or polars frame, or a file that `read` takes.
    stubs : str or list of str
        The names before the times, such as ``["work", "income"]``. Other columns repeat in every period.
    time : str, default "time"
        The name for the new column of times.

    Returns
    -------
    DataFrame
        The long panel. A stub that has no column for some time is missing there.

    Raises
    ------
    DataError
        If a stub has no columns, or two for one time, or if a column already has one of the new names.

    Examples
    --------
    >>> import momentfinder as mf
    >>> import pandas as pd
    >>> wide = pd.DataFrame({"id": [1, 2], "work1980": [0, 1], "work1981": [1, 1]})
    >>> mf.from_wide(wide, "work", time="year")
       id  year  work
    0   1  1980     0
    1   1  1981     1
    2   2  1980     1
    3   2  1981     1
    """
    frame = as_frame(data)
    spread = _spread(frame, [stubs] if isinstance(stubs, str) else list(stubs))
    times = _in_order(list(dict.fromkeys(moment for found in spread.values() for moment in found)))
    varying = {name for found in spread.values() for label in found.values() for name in (label, f"{PREFIX}{label}")}
    written = [stub for stub, found in spread.items() if any(f"{PREFIX}{label}" in frame for label in found.values())]
    constant = frame.loc[:, [label not in varying for label in frame.columns]].reset_index(drop=True)
    for name in (time, *spread):
        if has_column(name, constant):
            raise DataError(f"The long panel needs the name {name!r}, which a column already has. Rename that column.")

    def period(moment: str) -> pd.DataFrame:
        values = {stub: _stackable(frame[found[moment]]) for stub, found in spread.items() if moment in found}
        for stub in (stub for stub in written if stub in values):
            label = spread[stub][moment]
            text = frame[f"{PREFIX}{label}"] if f"{PREFIX}{label}" in frame else as_written(frame, label)
            values[PREFIX + stub] = text.map(shown, na_action="ignore").array
        stamp = int(moment) if all(map(str.isdecimal, times)) else moment
        return pd.concat([constant, pd.DataFrame({time: stamp, **values}, index=constant.index)], axis=1)

    long = pd.concat(map(period, times)).sort_index(kind="stable")
    origin = Origin.of(frame)
    notes = [f"Reshaped {', '.join(spread)} from wide form, with {time} from {times[0]} to {times[-1]}."]
    for stub, found in spread.items():
        if absent := [moment for moment in times if moment not in found]:
            notes.append(f"{stub} has no column for {', '.join(absent)}, and is missing there.")
    labels = origin.labels | {stub: _common_labels(origin, stub, found.values()) for stub, found in spread.items()}
    return Origin((*origin.notes, *notes), labels, written=origin.written + written).attach(long.reset_index(drop=True))


def _in_order(moments: list[str]) -> list[str]:
    """Sort times. Columns that run from July to June keep their order, so that the fit sees the turn of the year."""
    times = sorted(moments, key=lambda text: (len(text), text))
    turn = times.index(moments[0])
    return moments if times[-1] in ("12", "52", "53") and moments == times[turn:] + times[:turn] else times


def _stackable(values: pd.Series) -> Any:
    """Return a column's values in a type that keeps them as they are beside other types and missing values."""
    return exact(clean(values)).array


def _spread(frame: pd.DataFrame, stubs: list[str]) -> dict[str, dict[str, Any]]:
    """Return each stub's columns by time. A column belongs to the longest stub that fits it."""
    if not stubs:
        raise OptionError("No columns to reshape. Give the names before the times, such as work for work1980.")
    spread: dict[str, dict[str, Any]] = {stub: {} for stub in stubs}
    for label in frame.columns:
        for stub in sorted(stubs, key=len, reverse=True):
            if match := re.fullmatch(re.escape(name_key(stub)) + _TIME, name_key(label)):
                moment = str(int(match[1])) if match[1].isdecimal() else match[1]
                if moment in spread[stub]:
                    raise DataError(f"Both {spread[stub][moment]!r} and {label!r} are {stub} at {moment}. Rename one.")
                spread[stub][moment] = label
                break
    for stub, found in spread.items():
        if not found:
            known = dict.fromkeys(re.sub(_TIME + "$", "", str(label)) for label in frame if str(label)[-1:].isdigit())
            raise DataError(f"No column is {stub!r} followed by a time, such as {stub}1980. {choices(stub, known)}")
    return spread


def _common_labels(origin: Origin, stub: str, columns: Iterable[Any]) -> dict[str, str]:
    common: dict[str, str] = {}
    for label in columns:
        for code, text in origin.labels.get(label, {}).items():
            if token(common.setdefault(code, text)) != token(text):
                raise DataError(
                    f"The code {code} of {stub} means {text!r} in {label!r}, but {common[code]!r} in an earlier "
                    "column. Recode the columns to agree."
                )
    return common


@checks_keywords
def pair(
    data: Any,
    *,
    household: str,
    role: str,
    members: Mapping[str, Any] | Sequence[Any] | None = None,
    time: str | None = None,
) -> pd.DataFrame:
    """Join the rows of a household's members into one row for each household and time.

    Parameters
    ----------
    data : DataFrame or path
        One row for each person and time: a pandas or polars frame, or a file that `read` takes.
    household : str
        The column of the household's id.
    role : str
        The column that tells the members apart.
    members : list or dict, optional
        Their values of `role`, or a name for each: ``{"head": 101, "partner": [201, 1114]}``. The default is the
        column's two values. Persons in other roles are left out, and a note in any fit's summary counts them.
    time : str, optional
        The column of times. Leave it out for a cross-section.

    Returns
    -------
    DataFrame
        Every column once for each member, as in ``work_wife``. One on which the members always agree also keeps
        its own name. A member who is absent has missing values.

    Raises
    ------
    DataError
        If a household has two persons in one role, or `role` has other than two values and `members` is not given.
    OptionError
        If the three columns, or the members' values, are not all different.

    Examples
    --------
    >>> import momentfinder as mf
    >>> import pandas as pd
    >>> persons = pd.DataFrame({"home": [1, 1, 2, 2], "sex": ["m", "f", "m", "f"], "work": [1, 0, 1, 1]})
    >>> mf.pair(persons, household="home", role="sex", members={"husband": "m", "wife": "f"})
       home  work_husband  work_wife
    0     1             1          0
    1     2             1          1
    """
    frame = as_frame(data)
    origin = Origin.of(frame)
    homes = column(frame, household, Use.IDENTIFIER)
    keys = {find_column(household, frame.columns): homes.values}
    if time:
        keys[find_column(time, frame.columns)] = _paired_times(frame, time)
    role = find_column(role, frame.columns)
    if len({*keys, role}) < 2 + bool(time):
        raise OptionError("The household, the role and the time must be different columns. Check their names.")
    chosen = _members(column(frame, role, Use.IDENTIFIER).values, origin.labels.get(role, {}), members)
    placed = pd.DataFrame(keys).notna().all(axis=1).to_numpy()
    used = {name for label in (*keys, role) for name in (label, f"{PREFIX}{label}")}
    others = [label for label in frame.columns.drop_duplicates(keep=False) if label not in used]
    persons = pd.DataFrame({label: _stackable(frame[label]) for label in others}, index=range(len(frame)))
    persons.index = pd.MultiIndex.from_arrays([values.array for values in keys.values()], names=list(keys))

    rows = {}
    for name, flags in chosen.items():
        rows[name] = persons[flags & placed]
        if (twice := rows[name].index.duplicated()).any():
            where = row_in_words(frame, np.flatnonzero(flags & placed)[first(twice)], household, time, role)
            raise DataError(
                f"A household has two persons in the role {name}: see {where}. Name the column of times with "
                f"{option('time')}, choose a role that one person holds, or take such households out."
            )
    joined = pd.concat(rows, axis=1).sort_index()
    couples = _flattened(joined, others, list(rows))
    n_persons = sum(map(len, rows.values()))
    counts = {
        "rows lack a member, whose values are missing": len(joined) - len(pd.concat(rows, axis=1, join="inner")),
        f"persons were left out for another {role}, or none": int(placed.sum()) - n_persons,
        f"persons were left out for a missing {' or '.join(map(str, keys))}": int((~placed).sum()),
    }
    note = f"Paired {n_persons:,} persons into {len(joined):,} rows by {role} ({', '.join(rows)})"
    note = "; ".join([note, *(f"{count:,} {what}" for what, count in counts.items() if count)]) + "."
    labels = {f"{label}_{name}": own for label, own in origin.labels.items() for name in rows}
    written = [
        name for name in couples if f"{PREFIX}{name}" in couples or (name in origin.written and name not in used)
    ]
    return Origin((*origin.notes, note, *homes.warnings), origin.labels | labels, written=written).attach(couples)


def _paired_times(frame: pd.DataFrame, name: str) -> pd.Series:
    """Return times under which members meet: as written if they have decimals, and otherwise 1980.0 is 1980."""
    times = column(frame, name, Use.VALUE).values
    return as_ids(column(frame, name, Use.TIME).values if times.dtype.kind == "f" and (times % 1).any() else times)


def _members(roles: pd.Series, labels: dict[str, str], members: Any) -> dict[str, Bools]:
    """Return, by each member's name, the flags of that member's rows."""
    distinct = roles.dropna().drop_duplicates()
    found = sorted(distinct.tolist(), key=lambda value: (token(value), shown(value)))
    if members is None:
        members = list(dict.fromkeys(_role_name(labels.get(shown(value), value)) for value in found))
        if len(members) != 2:
            example = Placeholder(in_words(python="[A, B]", command=f"{roles.name}=A,B"))
            raise DataError(
                f"The role column {roles.name!r} has the values {listing(found)}. Say which two to pair, as in "
                f"{option('members', example)}."
            )
    if not isinstance(members, Mapping):
        members = {name_key(_role_name(value)): value for value in members}
    chosen = {}
    for name, given in members.items():
        words = alternatives(given)
        meant = [named(word, distinct, labels) for word in words]
        meant += [  # M and m are one role, unless another member is one of them
            [value for value in found if _role_name(value) == _role_name(word) and value not in members.values()]
            for word in words
        ]
        chosen[name] = roles.isin([value for values in meant for value in values]).to_numpy()
        if not chosen[name].any():
            raise DataError(f"No person has {roles.name} {given!r}. The column's values are {listing(found)}.")
    if len(chosen) < 2 or np.sum(list(chosen.values()), axis=0).max() > 1:
        raise OptionError(
            f"Pairing needs two members or more, with different values of {roles.name}. Check {option('members')}."
        )
    return chosen


def _role_name(value: Any) -> str:
    return normal(shown(value)).casefold()


def _flattened(joined: pd.DataFrame, labels: list[Any], members: list[str]) -> pd.DataFrame:
    result = {f"{label}_{member}": joined[member, label] for label in labels for member in members}
    for label in labels:
        shared, *rest = (joined[member, label] for member in members)
        for values in rest:
            if ((shared != values) & shared.notna() & values.notna()).any():
                break
            shared = shared.where(shared.notna(), values)
        else:
            result.setdefault(label, shared)
    return pd.DataFrame(result, index=joined.index).reset_index()
