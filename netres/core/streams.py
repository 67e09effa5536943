"""Random streams. A draw depends on the seed and on what it is for, never on the order of work."""

from collections.abc import Iterable
from hashlib import blake2b

import numpy as np
from scipy.special import ndtri

from netres.core.arrays import Index, Vector


def text_key(text: str) -> int:
    return int.from_bytes(blake2b(text.encode("utf-8", "replace"), digest_size=8).digest(), "little")


def text_keys(texts: Iterable[str]) -> Index:
    return np.array([text_key(text) for text in texts], dtype=np.uint64)


def generator(seed: int, purpose: str, *counters: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64([seed, text_key(purpose), *map(int, counters)]))


def scramble(bits: Index) -> Index:
    """The SplitMix64 output function (Steele, Lea & Flood 2014), on unsigned 64-bit values."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def keys(seed: int, purpose: str, *counters: Index) -> Index:
    """One 64-bit key for each row of the counters."""
    key = np.array([text_key(f"{seed} {purpose}")], dtype=np.uint64)
    for counter in counters:
        key = scramble(key + scramble(np.asarray(counter).astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)))
    return key


def derived(key: Index, purpose: str) -> Index:
    """Independent keys, for another use of the same things."""
    return scramble(key + np.uint64(text_key(purpose)))


def uniform(key: Index) -> Vector:
    """The value in [0, 1) that each key stands for."""
    return (key >> np.uint64(11)) * 2.0**-53


def normal(key: Index) -> Vector:
    return ndtri(((key >> np.uint64(12)) + 0.5) * 2.0**-52)
