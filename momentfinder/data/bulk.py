"""Quick ways to check, number and sort millions of rows.

Where pandas keeps text in Arrow's buffers, work on their bytes is several times quicker than a regular expression or
a hash table. Those functions give up on any other column, for which the caller has a general way.
"""

from typing import Any

import numpy as np
import pandas as pd

from momentfinder.support.arrays import Ints

_LONGEST = 24  # in bytes, beyond which hashing is as quick


def is_plain(values: pd.Series) -> bool:
    """Whether the text is known to be printable ASCII, never empty, with only single spaces between its words."""
    return _in_arrow(values) and all(map(_is_plain, values.array.__arrow_array__().chunks))


def _is_plain(chunk: Any) -> bool:
    content, ends = _buffers(chunk)
    filled, space = ends[1:] > ends[:-1], content == ord(" ")
    if np.count_nonzero(filled) + chunk.null_count != len(chunk) or (content - ord(" ") > ord("~") - ord(" ")).any():
        return False
    return not space.any() or not (
        (space[1:] & space[:-1]).any() or space[ends[:-1][filled]].any() or space[ends[1:][filled] - 1].any()
    )


def numbered_text(values: pd.Series) -> tuple[Ints, Any] | None:
    """Return the codes and the sorted distinct values of short, cleaned text, by reading it as digits of a number."""
    if not _in_arrow(values) or values.hasnans:
        return None
    whole = values.array.__arrow_array__().combine_chunks()
    content, ends = _buffers(whole)
    lengths = np.diff(ends)
    shortest, longest = int(lengths.min()), int(lengths.max())
    if longest > _LONGEST:
        return None
    key: Ints = np.zeros(len(values), dtype=np.int32)
    size = 1
    for place in range(longest):
        digit = content[place::longest].copy() if shortest == longest else content[place:].take(ends[:-1], mode="clip")
        if place >= shortest:  # a text that has ended comes first
            ended = lengths <= place
            digit[ended] = digit[~ended].min() - 1
        digit -= digit.min()
        if (base := int(digit.max()) + 1) == 1:
            continue
        if size * base >= 2**63:
            key, example = numbered(key)
            size = len(example)
        size *= base
        key = key.astype(np.int32 if size < 2**31 else np.int64, copy=False)
        key *= base
        key += digit
    codes, example = numbered(key)
    return codes, pd.array(whole.take(example), dtype=values.dtype)


def as_categories(text: pd.Series) -> pd.Series:
    """Return text as categories. Comparing it with two or three words is quicker than hashing it."""
    words = text.head(100).dropna().drop_duplicates().sort_values()
    if _in_arrow(text) and len(words) <= 3:
        codes = np.full(len(text), -1, dtype=np.int8)
        for k, word in enumerate(words, start=1):
            codes += np.int8(k) * (text == word).to_numpy(dtype=bool, na_value=False)
        if np.count_nonzero(codes >= 0) == text.count():
            return pd.Series(pd.Categorical.from_codes(codes, words), index=text.index, name=text.name)
    return text.astype("category")


def count_distinct(numbers: pd.Series) -> int:
    """Count the distinct numbers, by sorting, which is several times quicker than pandas' hashing."""
    ordered = np.sort(numbers.to_numpy())[: numbers.count()]
    return int(np.count_nonzero(ordered[1:] != ordered[:-1])) + bool(len(ordered))


def from_digits(cells: pd.Series, width: int) -> Ints | None:
    """Return cells of bytes as integers, if each is ``width`` digits and nothing else."""
    places = np.ascontiguousarray(cells, dtype=f"S{width + 1}").view(np.uint8).reshape(-1, width + 1).T
    numbers: Ints = np.zeros(len(cells), dtype=np.int32 if width < 10 else np.int64)
    for place in places[:-1]:
        if (digit := place - ord("0")).max(initial=0) > 9:
            return None
        numbers *= 10
        numbers += digit
    return None if places[-1].any() else numbers.astype(np.int64)


def numbered_spellings(numbers: pd.Series, cells: Any) -> tuple[Ints, Any]:
    """Return the codes and the distinct values of the cells that numbers were read from, in words of eight bytes."""
    codes, distinct = pd.factorize(numbers)
    example = np.zeros(len(distinct) + 1, dtype=np.intp)
    example[codes] = np.arange(len(codes))
    words = cells.view(np.uint64).reshape(len(cells), -1).T
    other = np.any([word[example].take(codes) != word for word in words], axis=0) & (codes >= 0)
    more, which = np.unique(cells[other], return_inverse=True)
    codes[other] = len(distinct) + which
    return codes, np.concatenate([cells[example[:-1]], more])


def stable_order(key: Ints) -> Ints:
    """Return the stable order of whole numbers from 0. Sorting them with their positions appended is the quickest."""
    bits = len(key).bit_length()
    if int(key.max()).bit_length() + bits > 63:
        return np.argsort(key, kind="stable")
    packed = np.left_shift(key, bits, dtype=np.int64)
    packed |= np.arange(len(key))
    packed.sort()
    packed &= 2**bits - 1
    return packed


def numbered(key: Ints) -> tuple[Ints, Ints]:
    """Number the distinct ones of whole numbers from 0 in their order, and return a row that has each."""
    if (size := int(key.max(initial=-1)) + 1) <= 4 * len(key):  # a table of them all is small, and needs no sorting
        example = np.full(size, -1, dtype=np.int32)
        example[key] = np.arange(len(key), dtype=np.int32)
        return (np.cumsum(example >= 0, dtype=np.int32) - 1).take(key), example[example >= 0]
    order = stable_order(key)
    ordered = key[order]
    new = np.append(True, ordered[1:] != ordered[:-1])
    codes = np.empty(len(key), dtype=np.int32)
    codes[order] = np.cumsum(new, dtype=np.int32) - 1
    return codes, order[new]


def _in_arrow(values: pd.Series) -> bool:
    return isinstance(values.dtype, pd.StringDtype) and values.dtype.storage == "pyarrow"


def _buffers(array: Any) -> tuple[Any, Ints]:
    """Return all the texts' bytes, and the positions between the texts."""
    array = array.cast("large_string")
    _, offsets, content = array.buffers()
    ends = np.frombuffer(offsets, np.int64)[array.offset :][: len(array) + 1] if len(array) else np.zeros(1, np.int64)
    return np.frombuffer(content or b"", np.uint8)[ends[0] : ends[-1]], ends - ends[0] if ends[0] else ends
