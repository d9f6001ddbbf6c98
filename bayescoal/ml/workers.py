"""Independent tasks, run here or by an executor that the caller supplies."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from typing import Any

Workers = Executor | Callable[..., Iterable[Any]] | None
"""A `concurrent.futures.Executor`, a function that behaves like `map`, or None for this thread."""


def each(workers: Workers, task: Callable[..., Any], *arguments: Iterable[Any]) -> Iterator[Any]:
    """Yield the results in the order of the arguments."""
    mapper: Callable[..., Iterable[Any]] = getattr(workers, "map", workers) or map
    return iter(mapper(task, *arguments))
