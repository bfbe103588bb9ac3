"""What the machine offers: memory, cores, and control of BLAS's own threads."""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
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


def is_only_thread() -> bool:
    """Whether the process has no other thread, a library's included. False where the system does not say."""
    with contextlib.suppress(OSError):
        return len(os.listdir("/proc/self/task")) == 1
    return False


def has_avx2() -> bool:
    features = getattr(sys.modules.get("numpy._core._multiarray_umath"), "__cpu_features__", {})
    return bool(features.get("AVX2") and features.get("FMA3"))


_current: ContextVar["threads | None"] = ContextVar("threads", default=None)


class threads:
    """Within this, `share` may use so many threads, and BLAS none of its own."""

    def __init__(self, count: int | None = None) -> None:
        self.count = count
        self.pool: ThreadPoolExecutor | None = None

    def __enter__(self) -> None:
        _serial_blas.hold()
        self.token = _current.set(self)

    def __exit__(self, *error: object) -> None:
        _current.reset(self.token)
        _serial_blas.release()
        if self.pool:
            self.pool.shutdown()

    def start(self, work: Callable[[], None], most: int) -> list[Future[None]]:
        """Call `work` from up to `most` other threads. A small problem never comes here, and so starts none."""
        if self.count is None:
            self.count = min(cores(), MOST_THREADS)
        if self.pool is None:
            self.pool = ThreadPoolExecutor(max(int(self.count) - 1, 1))
        return [self.pool.submit(work) for _ in range(min(int(self.count) - 1, most))]


def share(work: Callable[[], None], most: int) -> None:
    """Call `work` from this thread and from others, up to `most` in all. Any one call could do it all."""
    current = _current.get()
    calls = current.start(work, most - 1) if current else []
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
        self.held: list[tuple[Any, int]] = []

    def hold(self) -> None:
        with self.lock:
            if not self.users:
                counts = ((library, library.get_num_threads()) for library in _blas_libraries())
                self.held = [(library, count) for library, count in counts if count != 1]
                for library, _ in self.held:
                    library.set_num_threads(1)
            self.users += 1

    def release(self) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                for library, count in self.held:
                    library.set_num_threads(count)


_serial_blas = _SerialBlas()
