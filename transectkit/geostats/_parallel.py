"""Chunks of work on every core."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_limits

_MOST_THREADS = 8


def for_chunks(work: Callable[[slice], None], count: int, size: int) -> None:
    """NumPy releases the interpreter in its loops, so threads serve, each with one BLAS thread."""
    chunks = [slice(begin, min(begin + size, count)) for begin in range(0, count, size)]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if len(chunks) < 4 or cores == 1:
        for chunk in chunks:
            work(chunk)
        return
    with threadpool_limits(1), ThreadPoolExecutor(min(cores, _MOST_THREADS)) as pool:
        list(pool.map(work, chunks))
