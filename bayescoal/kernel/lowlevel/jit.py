"""How the package compiles: the Numba options, and where compiled code is kept."""

import gc
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock, Timeout
from numba.core.caching import IndexDataCacheFile
from numba.core.dispatcher import Dispatcher
from numba.core.types import unliteral

from bayescoal.kernel.lowlevel.compiler import InnerCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

CHECKED = os.environ.get("BAYESCOAL_CHECK", "0") not in ("", "0")
"""Check every index, and after each move compare what is cached with fresh values. It is far slower."""

_LONGEST_WAIT_S = 150
_CONSTANTS = ("model/substitution.py", "data/heterozygotes.py")
"""Files outside the kernel whose constants are compiled in."""

# No fast math. Infinities and NaN are how impossible proposals get rejected, and code that may round as
# it likes gives other draws when freshly compiled than when loaded from the cache.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled code calls. It cannot allocate arrays."""
    return cast(
        Function, _for_any_constants(numba.njit(function, pipeline_class=InnerCompiler, **_INNER_OPTIONS))
    )


def inlined(function: Function) -> Function:
    """Like `compiled`, for a piece of an inner loop that must not cost a call."""
    return cast(
        Function,
        _for_any_constants(
            numba.njit(function, forceinline=True, pipeline_class=InnerCompiler, **_INNER_OPTIONS)
        ),
    )


def _for_any_constants(dispatcher: Dispatcher) -> Dispatcher:
    """Numba would compile the function again for each constant that it is called with."""
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, keywords: template(tuple(map(unliteral, types)), keywords)
    return dispatcher


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is kept on disk."""
    return cast(Function, kept(function, is_inner=False))


def kept(function: Callable[..., object], is_inner: bool) -> Dispatcher:
    """Return the dispatcher of a function whose machine code is kept on disk."""
    dispatcher = numba.njit(function, **_INNER_OPTIONS if is_inner else _OPTIONS | {"nogil": True})
    if (folder := cache_folder()) is not None:
        default, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = default
        # The folder's name vouches for the source, so its path and date must not matter: a reinstalled or
        # copied package then finds the code that was compiled before.
        name = f"{function.__module__}.{function.__name__}-{sys.implementation.cache_tag}-{numba.__version__}"
        dispatcher._cache._cache_file = IndexDataCacheFile(str(folder), name, source_stamp=0)
        dispatcher.lock_file = folder / f"{name}.lock"
        dispatcher.compile = partial(_compile_in_turn, dispatcher.compile, dispatcher.lock_file)
    return dispatcher


def _compile_in_turn(compile_or_load: Callable[[object], object], lock: Path, signature: object) -> object:
    """A process that finds another compiling waits for its code, but not for ever."""
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            stack.enter_context(FileLock(lock, timeout=_LONGEST_WAIT_S))
        with collector_paused():
            return compile_or_load(signature)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Compiling makes millions of lasting objects, which the collector would search again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def is_being_compiled(dispatcher: Dispatcher) -> bool:
    with suppress(AttributeError, OSError, NotImplementedError):
        try:
            with FileLock(dispatcher.lock_file, timeout=0):
                return False
        except Timeout:
            return True
    return False


def is_cached(function: Any) -> bool:
    """Say whether calling this entry will be quick, or will have to compile first."""
    store = getattr(function._cache, "_cache_file", None)
    return bool(function.signatures or (store is not None and store._load_index()))


@cache
def cache_folder() -> Path | None:
    """Return a writable folder that belongs to this version of the kernel, if there is one.

    Numba notices a change only in a function's own file, and would go on using stale code from
    the files that it calls. Naming the folder after all of them prevents that.
    """
    package = Path(__file__).parents[1]
    digest = hashlib.sha256(bytes(CHECKED))
    for source in [*sorted(package.rglob("*.py")), *(package.parent / name for name in _CONSTANTS)]:
        digest.update(source.read_bytes())
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    user = os.getuid() if hasattr(os, "getuid") else None
    roots = [numba.config.CACHE_DIR, home, tempfile.gettempdir()]
    for root, name in zip(roots, ["bayescoal", "bayescoal", f"bayescoal-{user}"], strict=True):
        if not root:
            continue
        try:
            own = Path(root, name)
            own.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is run, so it must not come from a folder that someone else made.
            if user is None or own.stat().st_uid == user:
                folder = own / digest.hexdigest()[:16]
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        except OSError:
            continue
    return None
