"""A thread pool and a progress bar that live for one call, so that forks and callers' threads are safe."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from numbers import Integral
from typing import Any, TypeVar

from .progress import Progress

T = TypeVar("T")


@cache
def _blas_libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _SerialBlas:
    """Holds BLAS to one thread while any large fit runs: its idle threads spin on our cores."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.lock, self.users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self.lock:
            if not self.users:
                self.limit = _blas_libraries().limit(limits=1)
            self.users += 1

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                self.limit.restore_original_limits()


_serial_blas = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_serial_blas.reset)


def serial_blas() -> None:
    """Hold BLAS to one thread until the enclosing call ends. On a medium matrix its threads do not pay."""
    if (crew := _crew.get()) is not None and not crew.holds_blas:
        crew.stack.enter_context(_serial_blas)
        crew.holds_blas = True


class _Crew:
    def __init__(self, threads: int, progress: Progress, stack: ExitStack) -> None:
        self.threads, self.progress, self.stack = threads, progress, stack
        self.pool: ThreadPoolExecutor | None = None
        self.holds_blas = False

    def run(self, function: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
        if self.pool is None:
            serial_blas()
            self.pool = self.stack.enter_context(ThreadPoolExecutor(max(self.threads - 1, 1)))
        results: list[Any] = [None] * len(items)
        waiting = list(range(len(items)))[::-1]

        def work() -> None:
            try:
                while True:
                    try:
                        at = waiting.pop()
                    except IndexError:
                        return
                    results[at] = function(items[at])
            finally:
                waiting.clear()  # after an error or Ctrl-C, no thread starts another item

        helpers = [self.pool.submit(work) for _ in range(min(self.threads, len(items)) - 1)]
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        return results


_crew: ContextVar[_Crew | None] = ContextVar("crew", default=None)


def _thread_count(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not isinstance(threads, Integral) or threads < 1:
        raise ValueError(f"threads must be a positive whole number or None, not {threads!r}.")
    return int(threads)


@contextmanager
def working(threads: int | None = None, progress: bool | str = False) -> Iterator[_Crew]:
    """Let `spread` and `advance` use these threads and this bar. An enclosing call takes precedence."""
    if (crew := _crew.get()) is not None:
        yield crew
        return
    with ExitStack() as stack:
        crew = _Crew(_thread_count(threads), Progress(progress), stack)
        stack.callback(crew.progress.close)
        stack.callback(_crew.reset, _crew.set(crew))
        yield crew


def spread(function: Callable[[Any], T], items: Sequence[Any], threads: int | None = None) -> list[T]:
    """`function` of each item, in order, computed on threads. `function` must not call `spread`."""
    if len(items) < 2:
        return [function(item) for item in items]
    with working(threads) as crew:
        return crew.run(function, items)


def advance(steps: int = 1) -> None:
    """Count finished steps on the enclosing call's progress bar."""
    if (crew := _crew.get()) is not None:
        crew.progress.advance(steps)
