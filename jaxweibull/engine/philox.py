"""Uniform random numbers as a pure function of (stream, replication, position).

This is Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011). JAX's own Philox gives different numbers in different
JAX versions, which a stored study cannot allow, and on a CPU its default generator would be a third of a study's time.
"""

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.model.sample import Array
from jaxweibull.model.tracing import Scalar

_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEPS = np.uint32(0x9E3779B9), np.uint32(0xBB67AE85)


def philox(key: Array, counter: tuple[Array, ...]) -> tuple[Array, ...]:
    """Four random words from two words of key and four of counter, elementwise."""
    (a, b, c, d), k0, k1 = (jnp.asarray(word, jnp.uint32) for word in counter), key[0], key[1]
    for _ in range(10):
        first, second = a.astype(jnp.uint64) * _MULTIPLIERS[0], c.astype(jnp.uint64) * _MULTIPLIERS[1]
        a, b = (second >> 32).astype(jnp.uint32) ^ b ^ k0, second.astype(jnp.uint32)
        c, d = (first >> 32).astype(jnp.uint32) ^ d ^ k1, first.astype(jnp.uint32)
        k0, k1 = k0 + _KEY_STEPS[0], k1 + _KEY_STEPS[1]
    return a, b, c, d


def uniforms(words: Array, index: Scalar, count: int, purpose: int = 0) -> Array:
    """A replication's first `count` numbers for one purpose, each strictly between 0 and 1."""
    high, low, _, _ = philox(words, (np.arange(count), index, purpose, 0))
    uniform = (high.astype(float) + ((low >> 12).astype(float) + 0.5) * 2.0**-20) * 2.0**-32
    return lax.optimization_barrier(uniform)  # or each use would draw them again
