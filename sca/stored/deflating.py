"""netCDF's standard compression, shuffle and then deflate, at a fraction of its usual cost.

Shuffling gathers the first byte of every number, then the second, and so on. In draws, most of
those runs of bytes are noise, on which HDF5's own filter spends seconds and gains nothing. We
deflate only the runs that will shrink. Any reader inflates the result in the usual way.
"""

import zlib
from functools import lru_cache

import numpy as np

TRIAL = 4096  # bytes of a run on which each way of deflating is tried
# zlib's level and strategy, quickest first: as it is, repeated bytes only, and repeated patterns.
WAYS = ((0, zlib.Z_DEFAULT_STRATEGY), (1, zlib.Z_RLE), (1, zlib.Z_DEFAULT_STRATEGY))
WORTHWHILE = 0.08  # the share of a run that a slower way must save
HEADER, LAST_BLOCK = b"\x78\x01", b"\x03\x00"  # of a zlib stream (RFC 1950 and 1951)


def _blocks(run: np.ndarray, level: int, strategy: int) -> bytes:
    """Deflate blocks that end on a whole byte, so that others can follow them."""
    deflater = zlib.compressobj(level, wbits=-zlib.MAX_WBITS, strategy=strategy)
    return deflater.compress(run.data) + deflater.flush(zlib.Z_SYNC_FLUSH)


@lru_cache(maxsize=16)
def _zeros(length: int) -> bytes:
    return _blocks(np.zeros(length, np.uint8), 1, zlib.Z_RLE)


def _deflated(run: np.ndarray) -> bytes:
    if not run.any():  # as rounding leaves half of them
        return _zeros(len(run))
    trial = run[:TRIAL]
    sizes = np.array([len(_blocks(trial, *way)) for way in WAYS]) / len(trial)
    return _blocks(run, *WAYS[np.argmax(sizes <= sizes.min() + WORTHWHILE)])


def shuffled_and_deflated(chunk: np.ndarray) -> bytes:
    by_number = chunk.ravel().view(np.uint8).reshape(-1, chunk.itemsize)
    runs = np.ascontiguousarray(by_number.T)
    checksum = zlib.adler32(runs.data).to_bytes(4, "big")
    return b"".join([HEADER, *map(_deflated, runs), LAST_BLOCK, checksum])
