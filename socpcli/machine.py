"""What the machine offers: memory, cores, and control of BLAS's own threads."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

SURELY_AVAILABLE = 1 << 28  # Bytes that need no asking.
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


serial_blas = _SerialBlas()
