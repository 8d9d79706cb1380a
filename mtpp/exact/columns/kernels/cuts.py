"""Subset-row cuts along a path (Jepsen et al. 2008), with limited memory (Pecin et al. 2017).

A route pays a cut's penalty for every second call at the cut's three markets, and forgets its calls when it
leaves the cut's memory. One bit for each cut says whether a call is waiting for the second.
"""

from mtpp._numba.bundle import Bundle, RealTable, WholeTable
from mtpp._numba.kernels import inner

BITS = 62
# The powers of two that fit a word leave different remainders by 67, so a remainder names a bit.
REMAINDERS = 67


class Penalties(Bundle):
    """The cuts whose dual is not zero, as bits in some words."""

    words: int
    # By node and word.
    member: WholeTable
    remembered: WholeTable
    # By word and the remainder of a bit.
    penalty: RealTable


@inner
def total_penalty(cuts: Penalties, word: int, bits: int) -> float:
    total = 0.0
    while bits:
        lowest = bits & -bits
        total += cuts.penalty[word][lowest % REMAINDERS]
        bits ^= lowest
    return total


@inner
def after_call(cuts: Penalties, word: int, waiting: int, market: int) -> int:
    return int((waiting & cuts.remembered[market][word]) ^ cuts.member[market][word])
