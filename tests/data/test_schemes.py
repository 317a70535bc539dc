import itertools
import tracemalloc

import numpy as np
import pytest

from jaxweibull.data.limits import MAX_SCHEME_LENGTH, MAX_SCHEME_NESTING
from jaxweibull.data.schemes import at_risk, format_scheme, parse_scheme
from jaxweibull.errors import InputError


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("0*4,15", (0, 0, 0, 0, 15)),
        (" ( 0 * 2 , 3 ) ", (0, 0, 3)),
        ("[1 2 3]", (1, 2, 3)),
        ("(0,2)*3", (0, 2, 0, 2, 0, 2)),
        ("((1)*2,0)*2", (1, 1, 0, 1, 1, 0)),
        ("0*0,7", (7,)),
        ([0, 2.0], (0, 2)),
        (np.array([3, 0]), (3, 0)),
    ],
)
def test_spellings(scheme, expected):
    assert parse_scheme(scheme) == expected


@pytest.mark.parametrize(
    "scheme",
    ["", "0*0", "1,,2", "-1", "1.5", "(1,2", "1,2)", "(1]", "2*", "a", "0,1,000", [], [-1], [0.5], [True], 5],
)
def test_bad_schemes(scheme):
    with pytest.raises(InputError, match="scheme"):
        parse_scheme(scheme)


@pytest.mark.parametrize("scheme", [{3, 1}, {0: 5}, b"0,3", np.array(3), None])
def test_containers_that_are_not_lists(scheme):
    with pytest.raises(InputError, match="not a scheme"):
        parse_scheme(scheme)


@pytest.mark.parametrize("scheme", ["0*999999999999", "((0*999)*999999)*999", "0*" + "9" * 5000])
def test_a_huge_scheme_is_refused_without_allocating(scheme):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit"):
            parse_scheme(scheme)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1_000_000


def test_length_limit():
    assert len(parse_scheme(f"0*{MAX_SCHEME_LENGTH}")) == MAX_SCHEME_LENGTH
    with pytest.raises(InputError, match="too long"):
        parse_scheme(f"0*{MAX_SCHEME_LENGTH},1")


def test_an_endless_iterator_is_refused(monkeypatch):
    monkeypatch.setattr("jaxweibull.data.schemes.MAX_SCHEME_LENGTH", 100)
    with pytest.raises(InputError, match="too long"):
        parse_scheme(itertools.repeat(0))


def test_nesting_limit():
    assert parse_scheme("(" * MAX_SCHEME_NESTING + "4" + ")" * MAX_SCHEME_NESTING) == (4,)
    for depth in (MAX_SCHEME_NESTING + 1, 100_000):
        with pytest.raises(InputError, match="nest too deeply"):
            parse_scheme("(" * depth + "4" + ")" * depth)


def test_the_short_spelling_reads_back():
    assert format_scheme([0, 0, 0, 5, 5, 1]) == "0*3,5,5,1"
    rng = np.random.default_rng(0)
    for _ in range(200):
        scheme = tuple(rng.choice([0, 0, 0, 1, 1200], rng.integers(1, 30)).tolist())
        assert parse_scheme(format_scheme(scheme)) == scheme


def test_units_at_risk():
    assert at_risk((2, 0, 3)).tolist() == [8, 5, 4]
