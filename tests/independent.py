"""The same mathematics in plain NumPy and SciPy, sharing no code with the package."""

import numpy as np
from scipy import optimize, special

import jaxweibull as jw

FLUID = jw.datasets.load("insulating-fluid")
GAMMAS = {"shape": "gamma(1.1, rate=2)", "scale": "gamma(1.2, rate=1.5)"}


def log_gammas(shape, scale):
    return 0.1 * np.log(shape) - 2 * shape + 0.2 * np.log(scale) - 1.5 * scale


def life_data(failures, survivors=()):
    """`survivors` holds (time, count)."""
    times, counts = [*failures, *(time for time, _ in survivors)], [count for _, count in survivors]
    return jw.LifeData(times, [1] * len(failures) + [0] * len(counts), [1] * len(failures) + counts)


def life_test(random, scheme, shape=1.5, scale=1.5):
    """Run the test itself: wait for a failure, then withdraw units at random."""
    alive, times = list(scale * random.weibull(shape, len(scheme) + sum(scheme))), []
    for withdrawn in scheme:
        times.append(alive.pop(int(np.argmin(alive))))
        alive = list(random.permutation(alive)[withdrawn:])
    return jw.LifeData.progressive(times, scheme)


def log_likelihood(distribution, data):
    return data.counts @ np.where(data.failed, distribution.logpdf(data.times), distribution.logsf(data.times))


def log_spacings(distribution, data):
    times, counts = data.times[data.failed], data.counts[data.failed]
    spacings = np.diff([0, *distribution.cdf(times), 1])
    survivors = data.counts[~data.failed] @ distribution.logsf(data.times[~data.failed])
    return np.log(spacings).sum() + (counts - 1) @ distribution.logpdf(times) + survivors


def maximise(function, start):
    options = {"xatol": 1e-10, "fatol": 1e-13, "maxiter": 20_000, "maxfev": 20_000}
    return optimize.minimize(lambda x: -function(*x), start, method="Nelder-Mead", options=options).x


def weibull_ml(data):
    """The root of the profile score."""
    x = np.log(data.times / data.times.max())
    mean = np.average(x[data.failed], weights=data.counts[data.failed])

    def score(log_shape):
        return np.exp(-log_shape) + mean - np.average(x, weights=data.counts * np.exp(np.exp(log_shape) * x))

    shape = np.exp(optimize.brentq(score, -12, 25, xtol=1e-14))
    return shape, data.times.max() * (data.counts @ np.exp(shape * x) / data.failures) ** (1 / shape)


def weibull_log_likelihood(data, shape, scale):
    total = 0.0
    for time, failed, count in zip(data.times, data.failed, data.counts, strict=True):
        z = shape * np.log(time / scale)
        total = total + count * (failed * (np.log(shape / time) + z) - np.exp(np.minimum(z, 600)))
    return total


def dense_posterior(data, log_prior, shapes=(1e-4, 40), scales=(1e-9, 60), nodes=700):
    """Shapes, scales and their weights, by a Gauss-Legendre product rule in the logs."""
    x, w = special.roots_legendre(nodes)
    shape, scale = (low * (high / low) ** ((x + 1) / 2) for low, high in (shapes, scales))
    shape, scale = np.meshgrid(shape, scale, indexing="ij")
    logs = weibull_log_likelihood(data, shape, scale) + log_prior(shape, scale) + np.log(shape * scale * np.outer(w, w))
    return shape, scale, special.softmax(logs)


def lindley_means(data, prior_slope, diagonal=False):
    """The means of the shape and the scale, from derivatives worked out by hand."""
    k, s = weibull_ml(data)
    m, z = data.failures, (data.times / s) ** k
    m1, m2, m3 = (data.counts @ (z * np.log(z) ** j) for j in (1, 2, 3))
    cross = 0.0 if diagonal else 1.0
    v = np.linalg.inv(-np.array([[-(m + m2) / k**2, cross * m1 / s], [cross * m1 / s, -m * k**2 / s**2]]))
    by_scales = [
        (2 * m - m3) / k**3,
        cross * (2 * m1 + m2) / (k * s),
        cross * (-2 * k * m - (k + 1) * m1) / s**2,
        k * m * ((k + 1) * (k + 2) - 2) / s**3,
    ]
    third = np.array(by_scales)[np.indices((2, 2, 2)).sum(axis=0)]
    return np.array([k, s]) + v @ (np.array(prior_slope(k, s)) + np.einsum("ab,abj->j", v, third) / 2)
