"""Active sets as bit sets ("keys") of `words` integers, and a hash table of them.

In a symmetric problem rows 2i and 2i + 1 are mirror images, so a key is mirrored by swapping adjacent bits.
"""

import numpy as np

from explicit_drmpc._arrays import Bools, Ints
from explicit_drmpc.numerics.kernels import inner

BITS = 62  # even, and clear of the sign bit
NOTHING = -1  # in place of a row
_EVEN_BITS = 0x1555555555555555
_MIXER = 0x2545F4914F6CDD1D


def keys_of(active: Bools, words: int) -> Ints:
    """From a row for each set, that says which rows it holds."""
    keys, (sets, rows) = np.zeros((len(active), words), np.int64), np.nonzero(active)
    np.bitwise_or.at(keys, (sets, rows // BITS), np.int64(1) << (rows % BITS))
    return keys


@inner
def toggle(key: Ints, row: int) -> None:
    if row != NOTHING:
        key[row // BITS] ^= 1 << (row % BITS)


@inner
def holds(key: Ints, row: int) -> bool:
    return (key[row // BITS] >> (row % BITS)) & 1 == 1


@inner
def same_key(first: Ints, second: Ints, words: int) -> bool:
    differences = 0
    for word in range(words):
        differences |= first[word] ^ second[word]
    return differences == 0


@inner
def make_canonical(key: Ints, words: int) -> bool:
    """Replace the key by its mirror image if that is smaller, and say whether it was."""
    smaller = False
    for word in range(words):
        mirrored = ((key[word] & _EVEN_BITS) << 1) | ((key[word] >> 1) & _EVEN_BITS)
        if mirrored > key[word] and not smaller:
            break
        smaller |= mirrored < key[word]
        key[word] = mirrored
    return smaller


@inner
def find_slot(slots: Ints, mask: int, keys: Ints, key: Ints, words: int) -> int:
    """Among mask + 1 slots, the one that holds the key's index in `keys`, or the empty one (−1) where it belongs."""
    code = 0
    for word in range(words):
        code = (code ^ key[word]) * _MIXER
        code = (code ^ (code >> 32)) * _MIXER
    slot = (code >> 30) & mask
    while slots[slot] >= 0 and not same_key(keys[slots[slot]], key, words):
        slot = (slot + 1) & mask
    return slot
