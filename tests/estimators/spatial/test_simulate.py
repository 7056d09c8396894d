import numpy as np
import pandas as pd
import pytest

import momentfinder as mf


def test_sample_obeys_the_designs_equations():
    data = mf.simulate_spatial(groups=4000, size=3, seed=1)
    y, x = (data[name].to_numpy().reshape(-1, 3, 10) for name in "yx")

    def filtered(z):
        others = (z.sum(axis=1, keepdims=True) - z) / 2
        return (z[..., 1:] - 0.4 * z[..., :-1] - 0.2 * others[..., 1:] + 0.08 * others[..., :-1]).reshape(-1, 9)

    errors = np.hstack([filtered(y) - 0.48 * x.reshape(-1, 10)[:, 1:], filtered(x)])
    expected = np.kron([[3, 1.5], [1.5, 3]], np.ones((9, 9))) + np.eye(18)
    np.testing.assert_allclose(np.cov(errors.T), expected, atol=0.18)  # 3.5 simulation errors of a variance


def test_the_seed_fixes_the_sample():
    pd.testing.assert_frame_equal(mf.simulate_spatial(seed=3), mf.simulate_spatial(seed=3))
    assert not mf.simulate_spatial(seed=3).equals(mf.simulate_spatial(seed=4))


def test_an_explosive_design_is_refused():
    with pytest.raises(mf.OptionError, match="not stationary"):
        mf.simulate_spatial(params={"lambda": 0.9})
