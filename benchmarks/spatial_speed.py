"""The spatial estimator against dense matrices at 2,000 units in couples, and its growth to 200,000 units."""

import json
import sys
import time

import numpy as np
from scipy import linalg, optimize

import momentfinder as mf
from benchmarks import measure

T = 9


def fit(data):
    return mf.spatial(data, formula="y ~ x", unit="id", time="time", group="group")


def dense_fit(data, log_determinant):
    """Return lambda, rho0, rho1 and beta, and their effects, with W as an N by N array.

    The slopes and sigma2 are concentrated out and W times the data is formed once, so the search is as short
    as it can be. ``log_determinant(W)`` returns ln |I - rho W| as a function of rho. It finds no standard errors.
    """
    group = data["group"].to_numpy()[:: T + 1]
    n = len(group)
    W = np.equal.outer(group, group) - np.eye(n)
    dy, dx = (np.diff(data[name].to_numpy().reshape(n, T + 1)) for name in "yx")
    Wdy, jacobian = W @ dy, log_determinant(W)
    Z = np.zeros((n, T, 4 + T))
    Z[:, 1:, :3] = np.stack([dy[:, :-1], Wdy[:, :-1], dx[:, 1:]], axis=-1)
    Z[:, 0, 3:] = np.column_stack([np.ones(n), dx])

    def concentrated(x):
        omega = 2 * np.eye(T) - np.eye(T, k=1) - np.eye(T, k=-1)
        omega[0, 0] = x[1]
        P = np.linalg.inv(np.linalg.cholesky(omega))
        slopes, squares = np.linalg.lstsq((P @ Z).reshape(n * T, -1), ((dy - x[0] * Wdy) @ P.T).ravel())[:2]
        return np.log(squares[0]) / 2 + np.log(1 + T * (x[1] - 1)) / (2 * T) - jacobian(x[0]) / n, slopes

    found = optimize.minimize(lambda x: concentrated(x)[0], [0, 1.5], bounds=[(-0.9, 0.9), (0.95, 10)], tol=1e-12)
    (now, _), (own, before, beta) = found.x, concentrated(found.x)[1][:3]
    inverses = (linalg.inv(a * np.eye(n) - b * W) for a, b in ((1, now), (1 - own, now + before)))
    return [own, now, before, beta], [beta * total / n for G in inverses for total in (np.trace(G), G.sum())]


def by_factorization(W):
    return lambda rho: np.linalg.slogdet(np.eye(len(W)) - rho * W)[1]


def by_eigenvalues(W):
    values = np.linalg.eigvalsh(W)
    return lambda rho: np.log(1 - rho * values).sum()


def against_dense():
    data = mf.simulate_spatial(groups=1000, T=T)
    result, ours = fit(data), measure.seconds(lambda: fit(data), repeats=7)
    print(f"2,000 units: {ours:.3f} s")
    for label, method in (("a determinant at each step", by_factorization), ("eigenvalues once", by_eigenvalues)):
        start = time.perf_counter()
        params, effects = dense_fit(data, method)
        theirs = time.perf_counter() - start
        np.testing.assert_allclose(params, result.params[:4], atol=1e-4)
        np.testing.assert_allclose(effects, result.tables["effects"]["estimate"].iloc[[0, 2, 3, 5]], atol=1e-4)
        print(f"  dense, {label}: {theirs:.2f} s, {theirs / ours:.0f} times as long")


def growth():
    def run(units):
        process = measure.python(["-m", __spec__.name, str(units)])
        return json.loads(process.output), process.gigabytes

    _, idle = run(200)
    found = {units: run(units) for units in (20_000, 200_000)}
    for units, (seconds, gigabytes) in found.items():
        print(f"{units:,} units: {seconds:.2f} s, peak {gigabytes:.2f} GB, of which {idle:.2f} GB is Python's own")
    (short, small), (long, large) = found.values()
    print(f"  ten times the units: {long / short:.1f} times the time, {(large - idle) / (small - idle):.1f} the memory")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        sample = mf.simulate_spatial(groups=int(sys.argv[1]) // 2, T=T)
        print(measure.seconds(lambda: fit(sample)))
    else:
        growth()  # first, because a child's peak memory starts from its parent's
        against_dense()
