"""Reference figures, computed apart from this package.

The maxima and Lindley's values come from mpmath, and the exact posterior from a dense grid.
"""

PRIORS = {
    "gdp-growth": {"shape": "gamma(1.1, rate=0.5)", "scale": "gamma(1.2, rate=0.5)"},
    "insulating-fluid": {"shape": "gamma(1.1, rate=0.5)", "scale": "gamma(1.2, rate=0.1)"},
}
QUANTITIES = {
    "gdp-growth": ["shape", "scale", "reliability:4"],
    "insulating-fluid": ["shape", "scale", "reliability:2"],
}
# By data set and (objective, method, loss), in the order of QUANTITIES.
ESTIMATES = {
    "gdp-growth": {
        ("likelihood", "maximum", None): (2.674265061, 5.775103112, 0.6876308952),
        ("likelihood", "lindley", "squared"): (2.582992983, 5.744600936, 0.6701062096),
        ("likelihood", "lindley", "linex:0.5"): (2.553242002, 5.704000019, 0.6690281374),
        ("likelihood", "lindley", "entropy:0.5"): (2.549936627, 5.723198033, 0.6655696132),
        ("likelihood", "quadrature", "squared"): (2.585619972, 5.743420749, 0.6703954348),
        ("likelihood", "quadrature", "linex:0.5"): (2.554006137, 5.698158803, 0.6692286616),
        ("likelihood", "quadrature", "entropy:0.5"): (2.548185268, 5.719529586, 0.6649849577),
        ("spacings", "maximum", None): (2.423053874, 5.814666941, 0.6676704883),
        ("spacings", "lindley", "squared"): (2.342297151, 5.78388987, 0.6508480899),
        ("spacings", "lindley", "linex:0.5"): (2.31521925, 5.73494305, 0.649741364),
        ("spacings", "lindley", "entropy:0.5"): (2.309277339, 5.758219928, 0.6460526717),
        ("spacings", "quadrature", "squared"): (2.344800903, 5.781850121, 0.6510779006),
        ("spacings", "quadrature", "linex:0.5"): (2.316483032, 5.727349931, 0.6498971667),
        ("spacings", "quadrature", "entropy:0.5"): (2.307824785, 5.75320592, 0.6454446373),
    },
    "insulating-fluid": {
        ("likelihood", "maximum", None): (0.974323357, 9.225424286, 0.7981397396),
        ("likelihood", "lindley", "squared"): (0.9153623337, 11.90568597, 0.7951031287),
        ("likelihood", "lindley", "linex:0.5"): (0.8954605867, 8.546815814, 0.7934927365),
        ("likelihood", "lindley", "entropy:0.5"): (0.8603235634, 10.98988978, 0.7891071716),
        ("likelihood", "quadrature", "squared"): (0.9497184981, 11.48654686, 0.7928708122),
        ("likelihood", "quadrature", "linex:0.5"): (0.9314855512, 8.491778151, 0.7913890437),
        ("likelihood", "quadrature", "entropy:0.5"): (0.8911514502, 10.0957989, 0.7869472066),
        ("spacings", "maximum", None): (0.7594221464, 11.72901681, 0.7703052717),
        ("spacings", "lindley", "squared"): (0.723880781, 16.4890486, 0.7681454825),
        ("spacings", "lindley", "linex:0.5"): (0.7088108705, 8.994915879, 0.7664235044),
        ("spacings", "lindley", "entropy:0.5"): (0.670463618, 14.07876287, 0.7615006592),
        ("spacings", "quadrature", "squared"): (0.770840853, 13.8229834, 0.7630863108),
        ("spacings", "quadrature", "linex:0.5"): (0.7579315194, 9.263828164, 0.7614975166),
        ("spacings", "quadrature", "entropy:0.5"): (0.7201875988, 11.79396196, 0.7565086907),
    },
}

# One simulated three-parameter sample under the scheme 10,0*39, with shape, theta and location by each method.
THREE_PARAMETER_TIMES = [
    0.751, 0.8147, 0.8236, 0.858, 0.9111, 0.9698, 1.0483, 1.0908, 1.2163, 1.2933,
    1.3424, 1.4835, 1.5213, 1.556, 1.5721, 1.6009, 1.6043, 1.661, 1.6641, 1.6667,
    1.7018, 1.7308, 1.7441, 1.7815, 1.8396, 1.8452, 1.9262, 1.9644, 1.9906, 2.0379,
    2.0824, 2.1901, 2.2306, 2.2488, 2.2551, 2.3862, 2.4183, 2.569, 2.853, 2.9135,
]  # fmt: skip
THREE_PARAMETER = {
    "maximum": (2.329319644, 1.973940034, 0.5213426548),
    "lindley": (2.596911036, 3.432984215, 0.3679869119),
    "quadrature": (2.235797, 2.049959, 0.5246626),
}
