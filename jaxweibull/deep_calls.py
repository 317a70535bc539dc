"""Makes deeply nested calls quicker, such as those with which JAX traces a function.

CPython keeps its frames in chunks of 16 kB. It asks the system for a chunk whenever a call overflows the last, and
gives it back when that call returns. A first fit would do so a hundred thousand times.
"""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

_SLOTS = 2**16  # of eight bytes each


def with_room(function: Callable[[], T]) -> T:
    """The function's result. Its calls share one large chunk."""
    return function()


# A frame that claims so many slots gets a chunk of twice that size, whose other half is left to the calls within it.
with_room.__code__ = with_room.__code__.replace(co_stacksize=_SLOTS)
