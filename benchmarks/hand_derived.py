"""The peer to beat: workload W in vectorised NumPy, with every derivative worked out by hand for this one model."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

BLOCK = 1024
SHAPE_PRIOR, SCALE_PRIOR = (1.1, 2.0), (1.2, 1.5)  # gamma, with rates


def estimates(log_time: Array, units: Array) -> Array:
    """ML and Lindley's means of the shape and the scale, from log times of (failure, replication)."""
    m = len(units)
    x = log_time - log_time[-1]
    mean = x.mean(axis=0)
    steps = 1 / np.cumsum(units[::-1])[::-1]
    position = np.log(np.cumsum(steps) - 0.44 * steps)
    position -= position.mean()
    k = np.maximum(position @ position / (position @ x), -1 / mean)  # the probability plot's slope
    power = np.empty_like(x)
    while True:  # Newton's method on the profile score, in 1 / k
        np.exp(np.multiply(x, k, out=power), out=power)
        s0 = units @ power
        s1 = units @ np.multiply(power, x, out=power) / s0
        s2 = units @ np.multiply(power, x, out=power) / s0
        step = (1 / k + mean - s1) / (1 + k**2 * (s2 - s1**2))
        if np.abs(step * k).max() < 1e-8:
            break
        k = 1 / (1 / k - step)
    s3 = units @ np.multiply(power, x, out=power) / s0

    c = np.log(m / s0)  # log (t / scale)^k = k x + c
    scale = np.exp(log_time[-1] - c / k)
    m1 = m * (k * s1 + c)
    m2 = m * (k**2 * s2 + 2 * k * s1 * c + c**2)
    m3 = m * (k**3 * s3 + 3 * k**2 * s2 * c + 3 * k * s1 * c**2 + c * c * c)
    kk, ks, ss = (m + m2) / k**2, -m1 / scale, m * k**2 / scale**2
    determinant = kk * ss - ks**2
    vkk, vks, vss = ss / determinant, -ks / determinant, kk / determinant
    lkkk, lkks = (2 * m - m3) / (k * k * k), (2 * m1 + m2) / (k * scale)
    lkss, lsss = -(2 * k * m + (k + 1) * m1) / scale**2, k * k * m * (k + 3) / (scale * scale * scale)
    by_k = (SHAPE_PRIOR[0] - 1) / k - SHAPE_PRIOR[1] + (vkk * lkkk + 2 * vks * lkks + vss * lkss) / 2
    by_s = (SCALE_PRIOR[0] - 1) / scale - SCALE_PRIOR[1] + (vkk * lkks + 2 * vks * lkss + vss * lsss) / 2
    return np.array([k, scale, k + vkk * by_k + vks * by_s, scale + vks * by_k + vss * by_s])


def study(scheme: tuple[int, ...], shape: float, scale: float, replications: int, threads: int) -> Array:
    """The bias, MSE and mean absolute error of the four estimates."""
    units = 1.0 + np.array(scheme)
    rises = np.tril(np.ones((len(units), len(units)))) / np.cumsum(units[::-1])[::-1]
    truth = np.array([shape, scale, shape, scale])[:, None]

    def share(thread: int) -> Array:
        random, sums = np.random.Generator(np.random.SFC64(thread)), np.zeros((3, 4))
        for _ in range(thread, replications // BLOCK, threads):
            log_time = np.log(rises @ random.standard_exponential((len(units), BLOCK)))
            log_time /= shape
            log_time += np.log(scale)
            error = estimates(log_time, units) - truth
            sums += error.sum(axis=1), (error**2).sum(axis=1), np.abs(error).sum(axis=1)
        return sums

    with ThreadPoolExecutor(threads) as pool:
        return sum(pool.map(share, range(threads))) / (replications // BLOCK * BLOCK)
