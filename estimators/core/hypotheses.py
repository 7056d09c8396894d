"""The one type for test results, and the tests that need only estimates and a covariance."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from momentfinder.support.arrays import Floats
from momentfinder.support.linalg import inverse_root
from momentfinder.support.printed import Printed
from momentfinder.support.tables import Remarks


@dataclass(frozen=True, repr=False)
class Test(Printed):
    """A test's null hypothesis, statistic and p-value.

    Attributes
    ----------
    name, null : str
        The test, and its null hypothesis, in words.
    statistic : float
        It is NaN if it could not be computed.
    df : int or None
        The degrees of freedom of a chi-squared statistic; None for a standard normal one.
    pvalue : float
        The chance of a more extreme statistic under the null. For a normal one it is two-sided.

    Examples
    --------
    >>> import momentfinder as mf
    >>> data = mf.simulate("ar1", units=1000, T=4, params={"gamma": 1}, seed=1)
    >>> result = mf.fit("ar1", data, unit="id", time="time", method="cmle")
    >>> test = result.wald_test("gamma = 1")
    >>> test.null, test.df, round(test.pvalue, 3)
    ('gamma = 1', 1, 0.224)
    """

    __test__ = False  # not a pytest class

    name: str
    null: str
    statistic: float
    df: int | None
    pvalue: float

    @property
    def summary(self) -> str:
        """The test as a line of text."""
        symbol = "z" if self.df is None else f"chi2({self.df})"
        return f"{self.name} (H0: {self.null}): {symbol} = {self.statistic:.3f}, p = {self.pvalue:.4f}"

    def to_dict(self) -> dict[str, Any]:
        """Return the test as plain values.

        Returns
        -------
        dict
            The attributes by name.

        Examples
        --------
        >>> import momentfinder as mf
        >>> data = mf.simulate("ar1", units=1000, T=4, params={"gamma": 1}, seed=1)
        >>> result = mf.fit("ar1", data, unit="id", time="time", method="cmle")
        >>> list(result.wald_test("gamma = 1").to_dict())
        ['name', 'null', 'statistic', 'df', 'pvalue']
        """
        return asdict(self)

    def _blocks(self) -> Iterator[Remarks]:
        yield Remarks([self.summary])


def chi2_test(name: str, null: str, statistic: float, df: int) -> Test:
    """Return the test of a chi-squared statistic."""
    return Test(name, null, float(statistic), int(df), float(special.chdtrc(df, max(statistic, 0.0))))


def z_test(name: str, null: str, statistic: float) -> Test:
    """Return the two-sided test of a standard normal statistic."""
    return Test(name, null, float(statistic), None, float(2 * special.ndtr(-abs(statistic))))


def quadratic_test(name: str, null: str, gap: Floats, cov: Floats, biases: Floats | None = None) -> Test:
    """Test that ``gap`` has mean zero, by gap' cov^+ gap on as many degrees of freedom as cov has rank."""
    if not (np.isfinite(cov).all() and (np.diag(cov) > 0).all()):
        return Test(name, null, np.nan, len(gap), np.nan)
    standardized = inverse_root(cov) @ gap
    test = chi2_test(name, null, float(standardized @ standardized), len(standardized))
    return test if biases is None else allowing_for(test, cov, biases)


def allowing_for(test: Test, cov: Floats, biases: Floats) -> Test:
    """Return a chi-squared test of estimates that may be off by each column of ``biases``, times -1 to 1.

    Its p-value is that of a noncentral chi-squared, at a noncentrality that no such bias exceeds.
    """
    if not biases.any():
        return test
    shifts = inverse_root(cov) @ biases
    pvalue = 1 - float(special.chndtr(test.statistic, test.df, np.abs(shifts.T @ shifts).sum()))
    return replace(test, name=f"{test.name}, allowing for bias", pvalue=max(pvalue, test.pvalue))


def ratio_test(null: str, gain: float, df: int, design_effect: float | None = None) -> Test:
    """Test a restriction by the log-likelihood that dropping it gains.

    Twice the gain is chi-squared only if the likelihood is the sample's true one. Under sampling weights or clusters
    it must be divided by a ``design_effect`` (Rao and Scott), and a caller that has none must tell the user so.
    """
    name = "Likelihood-ratio test" + ("" if design_effect is None else ", scaled by the design effect")
    return chi2_test(name, null, 2 * np.maximum(gain, 0.0) / (design_effect or 1.0), df)


def above(restricted: float, full: float) -> bool:
    """Whether a restricted log-likelihood is above the full one by more than rounding, which nesting rules out."""
    return restricted > full + 1e-9 * abs(full)
