"""The chance that one life outlasts another: strength against stress, or one of two failure modes against the other.

It is the mean, over one of the lives, of the other's survival. That is taken over whichever life is the narrower,
since the other's survival is smooth across it. Two gamma, lognormal or normal lives have a formula instead.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import logsumexp

from jaxweibull.errors import InputError, shorten, whole_number
from jaxweibull.model.families.classical import GAMMA, LOGNORMAL, NORMAL
from jaxweibull.model.formulas import tails
from jaxweibull.model.life_model import LifeModel, Point
from jaxweibull.model.numerics.special import log_failing, softplus, steady_log
from jaxweibull.model.numerics.tracing import Flag, Numbers, Scalar, either
from jaxweibull.model.sample import Array
from jaxweibull.model.several.structure import Derived, Structure
from jaxweibull.model.words import bind, called

# A double-exponential rule for a mean over one life, on the scale of its log cumulative hazard.
_STEPS = np.arange(-3.6, 4.5, 0.08)
_NODES = _STEPS - np.exp(-_STEPS)
_LOG_WEIGHTS = np.log(0.08 * (1 + np.exp(-_STEPS))) + _NODES - np.exp(_NODES)

_LEAST = -680.0  # log cumulative hazard, at which a mean chance of failing is still a float
_LOSING_DIGITS = -20.0  # log cumulative hazard. A formula that subtracts from 1 still has digits here

STRESS_STRENGTH = "stress-strength"
MAX_COMPONENTS = 100


@dataclass(frozen=True)
class Outlasting:
    """The rule for the chance that at least `needed` of `units` of a first life outlast one unit of a second.

    Those units make a system, which lasts until fewer than `needed` work.
    """

    needed: int = 1
    units: int = 1

    @classmethod
    def parse(cls, head: str) -> Outlasting:
        """Read `stress-strength` or `stress-strength(s=3,k=5)`."""
        _, bare, keywords = called("quantity", head, [STRESS_STRENGTH])
        given = bind(head, bare, keywords, ("s", "k"))
        if not given:
            return cls()
        if len(given) < 2:
            raise InputError(f"{shorten(head)} needs both s and k: {STRESS_STRENGTH}(s=3,k=5) for 3 of 5 components.")
        units = whole_number(f"k in {head}", given["k"], 1, MAX_COMPONENTS)
        return cls(whole_number(f"s in {head}", given["s"], 1, units), units)

    def __call__(self, quantity: Derived, point: Point) -> Scalar:
        first, second = quantity.members
        assert isinstance(first, Structure) and isinstance(second, Structure)
        family, own = first.lives(point, None)[0]
        other_family, other = second.lives(point, None)[0]
        if self.units == 1 and family == other_family and family in _FORMULAS:
            return -_FORMULAS[family](own, other).log_minus_log_of(upper=False)
        of_first = self._system(_filled(first._log_cumulative(point, second.time(point, _NODES))))
        of_second = _filled(second._log_cumulative(point, first.time(point, self._nodes())))
        over_second = _steepness(of_first) <= _steepness(of_second)
        return _linked_chance(jnp.where(over_second, of_first, of_second), of_surviving=over_second)

    def _system(self, log_cumulative: Array) -> Array:
        """The system's log cumulative hazards, from one unit's, by the two tails of a binomial."""
        from scipy.special import comb

        if self.units == 1:
            return log_cumulative
        clipped = _clipped(log_cumulative)
        surviving, failing = -jnp.exp(clipped), log_failing(clipped)
        working = np.arange(self.units + 1)[:, None]
        terms = np.log(comb(self.units, working)) + working * surviving + (self.units - working) * failing
        return log_minus_log(logsumexp(terms[self.needed :], axis=0), logsumexp(terms[: self.needed], axis=0))

    def _nodes(self) -> Array:
        """One unit's log cumulative hazards, where the system's are `_NODES`."""
        from scipy.special import betaincinv

        if self.units == 1:
            return _NODES
        fatal = self.units - self.needed + 1  # the failure that ends the system
        failed = betaincinv(fatal, self.needed, -np.expm1(-np.exp(_NODES)))
        surviving = betaincinv(self.needed, fatal, np.exp(-np.exp(_NODES)))
        return np.log(np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(surviving)))


def _of_normals(first: Point, second: Point) -> tails.Tail:
    """The difference of the two lives, or of their logs, is normal."""
    deviation = jnp.sqrt(first.value["sigma"] ** 2 + second.value["sigma"] ** 2)
    return tails.normal((first.value["mu"] - second.value["mu"]) / deviation)


def _of_gammas(first: Point, second: Point) -> tails.Tail:
    """With each life measured in its own scale, the second's share of their sum has a beta distribution."""
    log_ratio = first.log["scale"] - second.log["scale"]
    return tails.beta(second.value["shape"], first.value["shape"], -softplus(-log_ratio), -softplus(log_ratio))


# For two lives of one family: a distribution whose lower tail is the chance that the first outlasts the second.
_FORMULAS: dict[LifeModel, Callable[[Point, Point], tails.Tail]] = {
    GAMMA: _of_gammas,
    LOGNORMAL: _of_normals,
    NORMAL: _of_normals,
}


def pair_of(word: str, labels: Iterable[str]) -> tuple[str, str]:
    """The two groups in `stress-strength:A,B`, whose names may hold commas too."""
    text = word.partition(":")[2]
    labels = list(labels)
    commas = [place for place, character in enumerate(text) if character == ","]
    for place in commas:
        first, second = text[:place].strip(), text[place + 1 :].strip()
        if first in labels and second in labels and first != second:
            return first, second
    some = ", ".join(map(shorten, labels[:12]))
    if len(labels) > 12:
        some += ", ..."
    raise InputError(f"{shorten(word)} must name two groups, the strength and then the stress. The groups are {some}.")


def _filled(log_cumulative: Array) -> Array:
    """Give a node in either tail the most extreme value there, if a formula has lost its digits and is NaN."""
    held = lax.stop_gradient(log_cumulative)
    is_early = np.arange(len(held)) < jnp.argmax(held > _LOSING_DIGITS)
    return jnp.where(jnp.isnan(held), jnp.where(is_early, jnp.nanmin(held), jnp.nanmax(held)), log_cumulative)


def _steepness(log_cumulative: Array) -> jax.Array:
    """The greatest rise in the chance of failing from one node to the next."""
    return jnp.max(-jnp.diff(jnp.exp(-jnp.exp(lax.stop_gradient(log_cumulative)))))


def _linked_chance(log_cumulative: Array, of_surviving: Flag) -> Scalar:
    """-log(-log p), where p is the mean over the nodes of a life's chance `of_surviving`, or else of failing."""
    cumulative = jnp.exp(_clipped(log_cumulative))
    surviving = logsumexp(_LOG_WEIGHTS - cumulative)
    failing = steady_log((jnp.exp(_LOG_WEIGHTS) * -jnp.expm1(-cumulative)).sum())
    return -log_minus_log(*either(of_surviving, (surviving, failing), (failing, surviving)))


def _clipped(log_cumulative: Array) -> Array:
    """Within the range where the cumulative hazard and the chance of failing neither overflow nor underflow."""
    return jnp.where(log_cumulative < _LEAST, _LEAST, jnp.where(log_cumulative > 7, 7, log_cumulative))


def log_minus_log(log_chance: Numbers, log_complement: Numbers) -> Array:
    """log(-log p), from whichever of p and 1 - p is the smaller, and so has the more digits."""
    likely = log_chance > log_complement
    is_certain = log_complement < -40  # then -log p is 1 - p, which may be too small for a float
    from_complement = jnp.log1p(-jnp.exp(jnp.where(likely & ~is_certain, log_complement, -1)))
    return jnp.where(is_certain, log_complement, jnp.log(-jnp.where(likely, from_complement, log_chance)))
