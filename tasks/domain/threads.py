"""Sharing one job's blocks of arithmetic among cores that would otherwise be idle."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_threads: ContextVar[int] = ContextVar("threads", default=1)


@contextmanager
def sharing_among(threads: int) -> Iterator[None]:
    """Within the block, `side_by_side` uses that many threads."""
    token = _threads.set(threads)
    try:
        yield
    finally:
        _threads.reset(token)


def side_by_side(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`, and with the same results. Only a few are in memory at once."""
    items = list(items)
    if min(_threads.get(), len(items)) <= 1:
        return map(function, items)
    return ahead(function, items, _threads.get())


def ahead(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """Like `map`, while that many threads work on the items that follow."""
    running: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
