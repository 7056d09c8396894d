"""What the theorist's functions and their results have in common."""

import json
import logging

import pytest
from IPython.core.formatters import DisplayFormatter

import momentfinder as mf

MODEL = mf.Model(**mf.load("ar1").to_dict(), name="<b>50%")
CALLS = {
    "Model": lambda **more: mf.Model(**MODEL.to_dict(), name=MODEL.name, **more),
    "count": lambda **more: mf.count(MODEL, 3, **more),
    "count_range": lambda **more: mf.count_range(MODEL, [2, 3], **more),
    "identify": lambda **more: mf.identify(MODEL, **more),
    "bounds": lambda **more: mf.bounds(MODEL, T=1, **more),
    "derive": lambda **more: mf.derive(MODEL, 3, **more),
    "verify": lambda **more: mf.verify(MODEL, mf.derive(MODEL, 3), **more),
    "average_effect": lambda **more: mf.average_effect(MODEL, 3, **more),
}


@pytest.mark.parametrize("call", CALLS)
def test_a_result_has_every_format_and_its_name_stays_text(call):
    result = CALLS[call]()
    assert getattr(mf, type(result).__name__) is type(result)
    assert "<b>50%" in str(result)
    assert r"\textless{}b\textgreater{}50\%" in result.to_latex()
    assert json.loads(json.dumps(result.to_dict())) == result.to_dict()
    shown, _ = DisplayFormatter().format(result)
    if call == "derive":
        assert "text/html" not in shown and r"e^{\gamma}" in shown["text/markdown"]
    else:
        assert "&lt;b&gt;50%" in shown["text/html"]


@pytest.mark.parametrize("call", CALLS)
def test_an_unknown_keyword_gets_the_nearest_one(call):
    typed, meant = ("index", "indices") if call == "Model" else ("inital", "initial")
    with pytest.raises(TypeError, match=f"{call} has no option '{typed}'. Did you mean '{meant}'"):
        CALLS[call](**{typed: [0]})


@pytest.mark.parametrize(
    ("call", "trace"),
    [
        ("count", r"r({g_count}) of traced at T = 3 from state 0: rank"),
        ("identify", "At T = 3 the moments identify ('g_identify',)"),
        ("derive", "Seeking 2 of the 2 moments of traced"),
    ],
)
def test_a_search_leaves_a_trace(call, trace, caplog):
    name = f"g_{call}"  # a model of its own, for which nothing is cached
    model = mf.Model(outcomes={"y": 2}, effects=["a"], parameters=[name], utility=f"y*(a+{name}*lag(y))", name="traced")
    with caplog.at_level(logging.DEBUG, "momentfinder"):
        getattr(mf, call)(model, **{"max_T" if call == "identify" else "T": 3})
    assert trace in caplog.text


def test_a_remedy_names_the_keyword_in_python_and_the_flag_on_the_command_line(cli):
    with pytest.raises(mf.IdentificationError, match="use `T=3`"):
        mf.derive("couples", 2, target="rho")
    assert cli("derive", "couples", "-T", 2, "--target", "rho").refused("use -T 3")
