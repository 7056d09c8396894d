"""Probabilities and scores far into the tails, against mpmath at 400 digits."""

import mpmath
import numpy as np
import pytest

import momentfinder as mf
from momentfinder.model.one_period import one_period

# The probabilities of y = 0, 1, ... in a link F. Each works as Python and in the model language.
FORMS = {
    "complement": ["1 - F(a)", "F(a)"],
    "ordered": ["1 - F(a)", "F(a) - F(a - c)", "F(a - c)"],
    "both needed": ["1 - F(a) * F(a + c)", "F(a) * F(a + c)"],
    "sequential": ["1 - F(a)", "F(a) * (1 - F(a - c))", "F(a) * F(a - c)"],
    "by the lag": ["L * (1 - F(a + c)) + (1 - L) * (1 - F(a))", "L * F(a + c) + (1 - L) * F(a)"],
}
LINKS = {"normal_cdf": (mpmath.ncdf, 25), "logistic": (mpmath.sigmoid, 250)}


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("form", FORMS)
def test_probabilities_and_scores_keep_their_digits(form, link):
    texts, (F, far) = FORMS[form], LINKS[link]
    probability = " + ".join(f"(y == {y}) * ({text})" for y, text in enumerate(texts))
    parameters = ["c"] if "c" in probability else []
    probability = probability.replace("F", link).replace("L", "lag(y)")
    model = mf.Model(outcomes={"y": len(texts)}, effects=["a"], parameters=parameters, probability=probability)
    points = np.array([-far, -9, -0.3, 0, 0.5, 9, far])
    found, scores = one_period(model).scores([points, *[0.5] * len(parameters)], model.n_states - 1, 1, [0])
    with mpmath.workdps(400):
        for y, text in enumerate(texts):

            def exact(a, text=text):
                return eval(text, {"F": F, "a": mpmath.mpf(a), "c": 0.5, "L": 1})

            np.testing.assert_allclose(found[y], [float(exact(a)) for a in points], rtol=1e-11)
            step = mpmath.mpf("1e-30")
            slopes = [float((exact(a + step) / exact(a) - 1) / step) for a in map(mpmath.mpf, points)]
            np.testing.assert_allclose(scores[0, y], slopes, rtol=1e-11, atol=1e-15)
