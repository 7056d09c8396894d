import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from momentfinder.data.bulk import as_categories, is_plain, numbered, numbered_text, stable_order


def in_arrow(texts):
    return pd.Series(["cut off", *texts], dtype="string[pyarrow]").iloc[1:]


@given(st.lists(st.text("01z~é", min_size=1, max_size=12), min_size=1))
def test_text_is_numbered_in_pythons_order(texts):
    codes, distinct = numbered_text(in_arrow(texts))
    assert list(distinct) == sorted(set(texts))
    assert list(distinct.take(codes)) == texts


@given(st.lists(st.none() | st.text("a \té", max_size=4), min_size=1, max_size=3))
def test_text_is_plain_only_if_cleaning_would_leave_it(texts):
    plain = all(text and text.isascii() and text == " ".join(text.split()) for text in texts if text is not None)
    assert is_plain(in_arrow(texts)) == plain


@given(st.lists(st.sampled_from([0, 1, 5, 2**59, 2**62]), min_size=1))
def test_the_order_is_stable_at_any_size_of_key(keys):
    assert stable_order(np.array(keys)).tolist() == sorted(range(len(keys)), key=keys.__getitem__)


@pytest.mark.parametrize("scale", [1, 2**59])
def test_keys_are_numbered_in_order_whether_they_are_dense_or_sparse(scale):
    keys = np.array([5, 0, 9, 5]) * scale
    codes, example = numbered(keys)
    assert (codes.tolist(), keys[example][codes].tolist()) == ([1, 0, 2, 1], keys.tolist())


@pytest.mark.parametrize("late", ["no", None, "maybe"])
def test_a_word_that_comes_late_is_a_category_too(late):
    text = in_arrow(["yes", None, "no"] * 50 + [late])
    pd.testing.assert_series_equal(as_categories(text), text.astype("category"))
