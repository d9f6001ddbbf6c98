"""Independent tasks, run here or by an executor that the caller supplies."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol


class _Executor(Protocol):
    def map(self, task: Callable[..., Any], /, *arguments: Iterable[Any]) -> Iterable[Any]: ...


Workers = _Executor | Callable[..., Iterable[Any]] | None
"""Such as a `concurrent.futures.Executor`, a function that behaves like `map`, or None for this thread."""


def each(workers: Workers, task: Callable[..., Any], *arguments: Iterable[Any]) -> Iterator[Any]:
    """Yield the results in the order of the arguments."""
    mapper: Any = map if workers is None else getattr(workers, "map", None) or workers
    return iter(mapper(task, *arguments))
