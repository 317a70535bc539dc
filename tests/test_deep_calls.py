"""`with_room` changes only where the frames lie."""

import pytest

from jaxweibull.deep_calls import with_room


def depth(count):
    return 0 if count == 0 else 1 + depth(count - 1)


def test_results_and_errors_pass_through_nested_uses():
    assert with_room(lambda: with_room(lambda: depth(500))) == 500
    with pytest.raises(ZeroDivisionError):
        with_room(lambda: 1 / depth(0))
