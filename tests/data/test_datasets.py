import numpy as np
import pytest

from jaxweibull.data import datasets
from jaxweibull.errors import InputError

# Units, failures, and the maximum-likelihood shape and scale to seven figures.
EXPECTED = {
    "ball-bearings": (23, 23, 2.101847, 81.87456),
    "gdp-growth": (31, 31, 2.674265, 5.775103),
    "generator-fans": (70, 12, 1.058446, 26296.85),
    "insulating-fluid": (19, 8, 0.974323, 9.225424),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_the_known_estimates_solve_the_likelihood_equations(name):
    units, failures, shape, scale = EXPECTED[name]
    data = datasets.load(name)
    assert (data.name, data.units, data.failures) == (name, units, failures)
    logs = np.log(data.times / scale)
    hazards = data.counts * np.exp(shape * logs)
    assert hazards.sum() / failures == pytest.approx(1, abs=1e-5)
    assert (hazards - data.counts * data.failed) @ logs / failures == pytest.approx(1 / shape, abs=1e-5)


def test_values():
    assert datasets.load("insulating-fluid").scheme == (0, 0, 3, 0, 3, 0, 0, 5)
    data = datasets.load("lockhart-stephens")
    assert np.repeat(data.times, data.counts).tolist() == [117, 135, 135, 162, 162, 171, 189, 189, 198, 225]


def test_names_and_sources():
    assert datasets.names() == [*EXPECTED, "lockhart-stephens"]
    assert "48.48" in datasets.source("Ball-Bearings")


@pytest.mark.parametrize("function", [datasets.load, datasets.source])
def test_an_unknown_name_gets_the_nearest(function):
    with pytest.raises(InputError, match="Did you mean 'generator-fans'"):
        function("generator_fan")
