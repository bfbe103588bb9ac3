"""What the machine offers: memory, cores, and control of BLAS's own threads."""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy  # noqa: F401  (detects the processor's features)

SURELY_AVAILABLE = 1 << 28  # Bytes that need no asking.
MOST_THREADS = 4  # By default. The top of the elimination tree leaves little for more.
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory() -> float:
    """The least of the physical memory and the limits set on this process, in bytes."""
    sizes = [float("inf")]
    with contextlib.suppress(AttributeError, ValueError, ImportError):
        import resource

        sizes += [
            os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"),
            resource.getrlimit(resource.RLIMIT_AS)[0],
        ]
    for limit in CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            sizes.append(int(Path(limit).read_text()))
    return min(size for size in sizes if size > 0)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def has_avx2() -> bool:
    features = getattr(sys.modules.get("numpy._core._multiarray_umath"), "__cpu_features__", {})
    return bool(features.get("AVX2") and features.get("FMA3"))


_helpers: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("helpers", default=None)


@contextlib.contextmanager
def threads(count: int | None = None) -> Iterator[None]:
    """Within this, `share` may use so many threads, and BLAS none of its own."""
    helpers = int(count or min(cores(), MOST_THREADS)) - 1
    with _serial_blas(), ThreadPoolExecutor(max(helpers, 1)) as pool:  # A thread starts when first needed.
        token = _helpers.set((pool, helpers))
        try:
            yield
        finally:
            _helpers.reset(token)


def share(work: Callable[[], None], most: int) -> None:
    """Call `work` from this thread and from others, up to `most` in all. Any one call could do it all."""
    pool, helpers = _helpers.get() or (None, 0)
    calls = [pool.submit(work) for _ in range(min(helpers, most - 1))] if pool else []
    work()
    for call in calls:
        if not call.cancel():
            call.result()


@functools.cache
def _blas_libraries() -> list[Any]:
    import scipy.linalg.cython_blas  # noqa: F401  (loads SciPy's BLAS, so that it is found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


class _SerialBlas:
    """Holds BLAS to one thread while any solve runs: its threads slow small calls and vary the rounding."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.users = 0
        self.usual: list[int] = []

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self.lock:
            if not self.users:
                self.usual = [library.get_num_threads() for library in _blas_libraries()]
                self._set([1] * len(self.usual))
            self.users += 1
        try:
            yield
        finally:
            with self.lock:
                self.users -= 1
                if not self.users:
                    self._set(self.usual)

    @staticmethod
    def _set(counts: list[int]) -> None:
        for library, count in zip(_blas_libraries(), counts):
            library.set_num_threads(count)


_serial_blas = _SerialBlas()
