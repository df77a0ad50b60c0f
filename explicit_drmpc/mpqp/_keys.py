"""Active sets as bit sets ("keys"), and a hash table of them.

In a symmetric problem rows 2i and 2i + 1 are mirror images, so a key is mirrored by swapping adjacent bits.
"""

from explicit_drmpc._arrays import Ints
from explicit_drmpc._kernels import inner

BITS = 62  # even, and clear of the sign bit
_EVEN_BITS = 0x1555555555555555
_MIXER = 0x2545F4914F6CDD1D


@inner
def toggle(key: Ints, row: int) -> None:
    key[row // BITS] ^= 1 << (row % BITS)


@inner
def holds(key: Ints, row: int) -> bool:
    return (key[row // BITS] >> (row % BITS)) & 1 == 1


@inner
def copy_key(source: Ints, target: Ints) -> None:
    for word in range(len(source)):
        target[word] = source[word]


@inner
def same_key(first: Ints, second: Ints) -> bool:
    differences = 0
    for word in range(len(first)):
        differences |= first[word] ^ second[word]
    return differences == 0


@inner
def make_canonical(key: Ints) -> bool:
    """Replace the key by its mirror image if that is smaller, and say whether it was."""
    for word in range(len(key)):
        mirrored = _mirror(key[word])
        if mirrored > key[word]:
            return False
        if mirrored < key[word]:
            for rest in range(word, len(key)):
                key[rest] = _mirror(key[rest])
            return True
    return False


@inner
def find_slot(slots: Ints, keys: Ints, key: Ints) -> int:
    """The slot that holds the key's index in `keys`, or the empty slot (−1) where it belongs."""
    code = 0
    for word in range(len(key)):
        code = (code ^ key[word]) * _MIXER
        code = (code ^ (code >> 32)) * _MIXER
    slot = (code >> 30) & (len(slots) - 1)
    while slots[slot] >= 0 and not same_key(keys[slots[slot]], key):
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@inner
def _mirror(word: int) -> int:
    return ((word & _EVEN_BITS) << 1) | ((word >> 1) & _EVEN_BITS)
