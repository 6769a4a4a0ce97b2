"""Finding equal rows among millions, by sorting their hashes."""

import numpy as np

from renderer.support.geometry import Array, Bools, Floats, Ints, hash_rows

CACHED_ROWS = 1 << 15  # few enough to stay in the processor's cache between steps


def hash_columns(columns: Array | list[Array]) -> Ints:
    """As `hash_rows`, from (N,) columns of integers or floats, a block of rows at a time."""
    hashes = np.empty(len(columns[0]), np.uint64)
    for start in range(0, len(hashes), CACHED_ROWS):
        block = (column[start : start + CACHED_ROWS] for column in columns)
        bits = [_float_bits(each) if each.dtype.kind == "f" else each for each in block]
        hashes[start : start + CACHED_ROWS] = hash_rows(np.array(bits).T)
    return hashes


def _float_bits(values: Floats) -> Ints:
    return (values + 0).view(f"i{values.itemsize}")  # adding 0 turns -0.0 into 0.0


def distinct_rows(columns: list[Array]) -> tuple[Ints, Ints]:
    """Return where each distinct row first appears, in order, and which of them each row is."""
    order = _sort_order(hash_columns(columns))
    is_new = np.zeros(len(order), bool)
    is_new[:1] = True
    for column in columns:  # comparing the values means that a hash collision never merges rows
        ordered = column.take(order)
        is_new[1:] |= ordered[1:] != ordered[:-1]
    firsts = order[is_new]
    is_first = np.zeros(len(order), bool)
    is_first[firsts] = True
    numbers = (np.cumsum(is_first, dtype=np.int32) - 1).take(firsts)
    inverse = np.empty(len(order), np.int32)
    inverse[order] = numbers.take(np.cumsum(is_new, dtype=np.int32) - 1)
    return np.flatnonzero(is_first), inverse


def is_among(hashes: Ints, others: Ints) -> Bools:
    """As np.isin, but several times faster for hashes."""
    others = np.sort(others)
    # A table of the top bits that occur rules out most of the hashes without a search.
    shift = np.uint64(64 - min(len(others).bit_length() + 4, 26))
    occurs = np.zeros(1 << (64 - int(shift)), bool)
    occurs[(others >> shift).view(np.int64)] = True
    found = occurs.take((hashes >> shift).view(np.int64))
    rows = np.flatnonzero(found)
    rows = rows[_sort_order(hashes[rows])]
    found[rows] = others.take(np.searchsorted(others, hashes[rows]), mode="clip") == hashes[rows]
    return found


def _sort_order(hashes: Ints) -> Ints:
    """Return a stable argsort. np.sort is far faster, so indices go in the hashes' low bits."""
    low_bits = np.uint64((1 << len(hashes).bit_length()) - 1)
    packed = hashes & ~low_bits
    packed |= np.arange(len(hashes), dtype=np.uint32)
    packed.sort()
    packed &= low_bits
    order = packed.astype(np.int32)
    ordered = hashes.take(order, out=packed, mode="clip")
    if (ordered[1:] < ordered[:-1]).any():  # two hashes differ in their low bits only
        order = order[np.argsort(ordered, kind="stable")]
    return order
