"""Leaving the caller's process as it was found, whatever Prefect and Dask do to it."""

import gc
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def own_environment() -> Iterator[None]:
    """Variables that are set within the block get their old values back."""
    before = dict(os.environ)
    try:
        yield
    finally:
        for key in os.environ.keys() - before.keys():
            del os.environ[key]
        os.environ.update({key: text for key, text in before.items() if os.getenv(key) != text})


@contextmanager
def collector_paused() -> Iterator[None]:
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def logging_kept() -> Iterator[None]:
    """Around the import of Prefect, whose `dictConfig` closes every handler that exists."""
    registry: Any = logging  # it has no public way to exempt a handler
    handlers, named = registry._handlerList[:], dict(registry._handlers)
    loggers = [logging.root, *map(logging.getLogger, ("uvicorn", "fastapi"))]
    states = [(each.level, each.handlers[:], each.propagate, each.disabled) for each in loggers]
    registry._handlerList.clear()
    try:
        yield
    finally:
        registry._handlerList[:0] = handlers
        registry._handlers.update(named)
        for logger, (level, *rest) in zip(loggers, states, strict=True):
            logger.handlers, logger.propagate, logger.disabled = rest  # type: ignore[assignment]
            logger.setLevel(level)
