"""The manual's recipe for an IPUMS CPS extract, on a made-up file of that layout."""

import re
from pathlib import Path

import pandas as pd

import momentfinder as mf

MANUAL = Path(__file__).parents[2] / "docs" / "data.md"


def extract(couples):
    household = {"CPSID": 20200100000000 + 100 * couples["id"], "YEAR": 2020, "MISH": couples["time"] + 1}
    household |= {"AGE": 40, "RACE": 100, "HISPAN": 0}
    members = [(1, 2, 101, couples["y1"]), (2, 1, 202, couples["y2"]), (3, 1, 301, couples["y1"])]
    return pd.concat(
        [
            pd.DataFrame(household).assign(
                CPSIDP=household["CPSID"] + person, SEX=sex, RELATE=relate, EMPSTAT=work.map({1: 10, 0: 12})
            )
            for person, sex, relate, work in members
        ],
        ignore_index=True,
    )


def test_the_recipe_keeps_the_couples_that_the_paper_would(tmp_path):
    scope = {"mf": mf}
    exec(re.search(r"```python\n(def cps_couples.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)[1], scope)
    truth = mf.simulate("couples", units=12, T=3, seed=0)
    people = extract(truth)
    number, husband = people["CPSID"] // 100 % 100, people["RELATE"] == 202
    last = husband & (people["MISH"] == 4)
    people.loc[last & (number == 1), "CPSIDP"] += 5
    people.loc[last & (number == 2), "AGE"] = 38
    people.loc[last & (number == 3), "RELATE"] = 1115
    people.loc[husband & (number == 4), "SEX"] = 2
    people.loc[husband & (number == 5), "HISPAN"] = 100
    people.to_csv(tmp_path / "cps.csv.gz", index=False)

    found = scope["cps_couples"](tmp_path / "cps.csv.gz")
    assert (
        found[["work_wife", "work_husband"]].to_numpy().tolist()
        == truth.query("id > 4")[["y1", "y2"]].to_numpy().tolist()
    )
    assert found["group"].tolist() == ["Mixed"] * 4 + ["White"] * 28
