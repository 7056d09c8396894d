"""Files of format 1, as first released. They must keep working, so never regenerate them."""

import runpy
from pathlib import Path

import numpy as np

import momentfinder as mf
from tests.listed import log_probabilities

SAVED = Path(__file__).parent / "saved"


def test_a_moments_file_of_format_1_verifies(cli):
    assert cli("verify", "ar1_x", SAVED / "moments-v1.json").status == 0


def test_a_generated_module_of_format_1_gives_moments():
    x = np.array([0.3, -0.5, 1.1])
    coefficients = runpy.run_path(str(SAVED / "module_v1.py"))["coefficients"](1, [0.7, x])
    probabilities = np.exp(log_probabilities(mf.load("ar1_x"), 1, [-0.4, 0.7, x], 3))
    assert np.linalg.matrix_rank(coefficients) == 2
    np.testing.assert_allclose(coefficients @ probabilities, 0, atol=1e-14)
