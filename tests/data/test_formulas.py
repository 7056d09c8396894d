import pickle

import numpy as np
import pandas as pd
import pytest

import momentfinder as mf
from momentfinder.data.columns import Columns
from momentfinder.data.formulas import Formula
from momentfinder.data.rows import prepare

FRAME = pd.DataFrame(
    {
        "id": [1, 1, 1, 2, 2, 2],
        "year": [1980.0, 1981.0, 1982.0] * 2,
        "age": np.array([20, 21, 22, 100, 101, 102], dtype=np.int8),
        "exp": [1.0, 2.0, 4.0, 0.0, np.nan, 3.0],
        "Home Region": list("nnssww"),
        "kids": [True, False] * 3,
    }
)


def design(text, frame=FRAME, **options):
    formula = Formula(text)
    return formula.evaluate(prepare(frame, Columns(unit="id", time="year"), formula.needs), **options)


def test_without_an_intercept_categories_still_lose_their_reference():
    found = design("C(year) + home_region + kids", intercept=False)
    assert found.names == ("C(year)[T.1981]", "C(year)[T.1982]", "home_region[T.s]", "home_region[T.w]", "kids")
    assert found.matrix[2].tolist() == [0, 1, 1, 0, 1]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("I(age**2)", [400, 441, 484, 10000, 10201, 10404]),
        ("sqrt(AGE)", np.sqrt(FRAME["age"].astype(float))),
        ("np.log(age)", np.log(FRAME["age"].astype(float))),
        ("np.clip(age, 21, 100)", [21, 21, 22, 100, 100, 100]),
        ("np.clip(age - 22, None, 0)", [-2, -1, 0, 0, 0, 0]),
        ("I(age.clip(lower=22) + np.clip(kids, 0.5, 2))", [23, 22.5, 23, 100.5, 102, 102.5]),
        ("exp10(exp)", [10, 100, 10_000, 1, 0, 1000]),
        ("exp:age", [20, 42, 88, 0, 0, 306]),
        ("log(1 + exp)", np.log([2, 3, 5, 1, 1, 4])),
        ("lag(exp)", [0, 1, 2, 0, 0, 0]),
        ("I(`Home Region` == 's')", [0, 0, 1, 1, 0, 0]),
        ("I(year >= 1981)", [0, 1, 1, 0, 1, 1]),
        ("I((age > 20) + (age > 21))", [0, 1, 2, 2, 2, 2]),
        ("I(-(age > 21) - kids)", [-1, 0, -2, -1, -2, -1]),
        ("I((age > 20).astype(int) + (age > 21))", [0, 1, 2, 2, 2, 2]),
        ("np.add(age > 20, age > 21)", [0, 1, 2, 2, 2, 2]),
        ("I(~kids & (age > 21))", [0, 0, 0, 1, 0, 1]),
        ("I(20 < age <= 100)", [0, 1, 1, 1, 0, 0]),
        ("I(age not in [20, 100])", [0, 1, 1, 0, 1, 1]),
        ("I(lag(home_region) == home_region)", [0, 1, 0, 0, 0, 1]),
        ("exp(exp)", [*np.exp([1, 2, 4, 0]), 0, np.exp(3)]),
        ("(age + kids)**2", [20, 0, 22, 0, 101, 0]),
        ("kids/age", [20, 0, 22, 0, 101, 0]),
        ("C(year, contr.treatment(base=1982))", [0, 1, 0, 0, 1, 0]),
    ],
)
def test_terms_have_their_values(text, column):
    np.testing.assert_allclose(design(text).matrix[:, -1], column)


def test_a_missing_value_or_lag_makes_a_row_incomplete():
    assert design("exp").complete.tolist() == [True, True, True, True, False, True]
    assert design("lag(exp)").complete.tolist() == [False, True, True, False, True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("log(exp)", r"log\(exp\) is -inf in row 3 \(id 2, year 1980\)"),
        ("sqrt(exp - 2)", "is nan in row 0"),
        ("age + agee", "no column 'agee'. Did you mean 'age'"),
        ("ln(age)", "Unknown function 'ln'"),
        ("age + age^2", r"I\(age\*\*2\)"),
        ("age + log(age)**2", r"I\(age\*\*2\)"),
        *[(text, r"I\(age\*\*2\)") for text in ("(age-1)**2", "(age+1)^2", "(age-exp)**2", "(age:exp)**2")],
        *[(text, "lose the square") for text in ("age*age", "age:age", "age:exp:age", "age*(age+exp)", "`age`:age")],
        ("(age-1):exp", "subtracts inside a product"),
        *[(text, "scales a term") for text in ("2:age", "(age+0.5):exp", "age/100")],
        ("age - exp", r"I\(a - b\)"),
        ("age/exp", r"I\(a / b\)"),
        ("I(age == 20 | kids)", "bind before"),
        ("I(age & kids)", "take comparisons"),
        ("I(age is None)", "Cannot read a comparison"),
        ("maximum(age, exp, year)", "takes 2"),
        ("I(age^2)", r"I\(age\*\*2\)"),
        ("I(age.shift(1))", r"Use lag\(x\)"),
        ("np.cumsum(age)", r"Use lag\(x\)"),
        ("lag(log(age))", "lag takes a column"),
        (".", "Name each"),
        ("age +", "Cannot read"),
        ("log(age", "Cannot read"),
        ("y ~ age", "left side"),
        ("log(home_region)", "Cannot evaluate"),
        ("", "is not one"),
    ],
)
def test_a_faulty_formula_is_refused(text, message):
    with pytest.raises(mf.MomentfinderError, match=message):
        design(text)


@pytest.mark.parametrize("values", [[1, 2, 3, "about 4", 5, 6], ["$1", "$2", "$3", "$4", "$5", "$6"]])
def test_numbers_that_do_not_parse_never_become_dummies(values):
    with pytest.raises(mf.DataError, match="not a finite number"):
        design("x", FRAME.assign(x=values))
    assert len(design("C(x)", FRAME.assign(x=values)).names) == 6


def test_names_that_differ_only_in_signs_are_different_columns():
    frame = FRAME.assign(**{"hours.k": 1.0, "hours_k": 10.0, "hours k": 100.0, "hours.k.2": 1000.0})
    text = "I(`hours.k.2` + `hours.k` + hours_k + `hours k`)"
    found = design(f"{text} + `hours.k`:hours_k", frame, intercept=False)
    assert (found.names, found.matrix[0].tolist()) == ((text, "hours.k:hours_k"), [1111, 10])


@pytest.mark.parametrize(
    "bands", [["<25", "25-64", "65+"], ["0", "1", "2+"], ["(0,25]", "(25,65]", "(65,99]"], ["≤ 9", "$10 - $20", ">20"]]
)
def test_bands_are_categories(bands):
    assert len(design("g", FRAME.assign(g=bands * 2)).names) == 3


def test_a_top_code_among_many_numbers_is_not_called_missing():
    frame = pd.DataFrame({"id": range(30), "year": 1, "g": [*map(str, range(29)), "29+"]})
    with pytest.raises(mf.DataError, match=r"Replace it by a number, or write C\(g\)"):
        design("g", frame)


@pytest.mark.parametrize("ids", [[10**18, 10**18 + 1], ["007", "7"], ["1.1", "1.10"]])
def test_categories_and_their_lags_are_named_as_written(ids):
    for text in ("C(g)", "C(lag(g))"):
        assert design(text, FRAME.assign(g=ids * 3)).names[1:] == (f"{text}[T.{ids[1]}]",)


@pytest.mark.parametrize(("value", "dummy"), [("007", 0), ("7", 1)])
def test_new_data_with_one_spelling_takes_that_spellings_dummy(value, dummy):
    earlier = design("C(g)", FRAME.assign(g=["007", "7"] * 3))
    assert design("C(g)", FRAME.assign(g=value), like=earlier).matrix[0].tolist() == [1, dummy]


def test_categories_that_differ_only_in_case_are_not_split_silently():
    with pytest.raises(mf.DataError, match="letter case"):
        design("x", FRAME.assign(x=["yes", "Yes", "no"] * 2))


def test_too_many_categories_are_refused_at_the_limit():
    with pytest.raises(mf.LimitError, match="limit"):
        design("C(id)", pd.DataFrame({"id": range(3000), "year": 1}))


def test_new_data_takes_the_earlier_categories_and_means():
    text = "center(age) + C(year) + home_region"
    earlier = pickle.loads(pickle.dumps(design(text)))
    np.testing.assert_allclose(design(text, FRAME.iloc[4:], like=earlier).matrix, earlier.matrix[4:])
    with pytest.raises(mf.DataError, match="has no term"):
        design(text, FRAME.assign(year=FRAME["year"] + 1), like=earlier)


def test_the_left_side_can_be_transformed():
    formula = Formula("log(age) ~ C(year) + kids", left=True)
    assert (formula.variables, formula.categorical) == (("age", "year", "kids"), ("year",))
    found = formula.response.evaluate(prepare(FRAME, Columns(), formula.variables), intercept=False)
    assert found.matrix[0, 0] == pytest.approx(np.log(20))


@pytest.mark.usefixtures("flags")
def test_numbers_that_one_word_outnumbers_are_not_taken_for_categories():
    frame = FRAME.assign(pay=[10, 20, "unknown", "unknown", "unknown", "unknown"])
    with pytest.raises(mf.DataError, match="--missing pay=unknown"):
        design("pay", frame)
