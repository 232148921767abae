"""Make Numba's cache right after an upgrade, and usable where the installation is read-only.

Numba stamps a function with its own file alone, and pip leaves the cache behind. Here the stamp is the `fingerprint`.

Numba uses only a cache folder that it can write to, and raises if it finds none. Here a function is first looked up in
the read-only folder. What must still be compiled goes to the user's cache, a private temporary folder, or nowhere.
"""

from __future__ import annotations

import contextlib
import functools
import os
import stat
from typing import Any

from . import compile_notice
from .imports import after_import

_DISPATCHER = "numba.core.dispatcher"
_PACKAGE = __name__.partition(".")[0]


def install() -> None:
    """Take effect as soon as Numba is imported, without importing it."""
    after_import(_DISPATCHER, _extend)


def _extend(module: Any) -> None:
    numbas_own = module.Dispatcher.enable_caching

    def enable_caching(dispatcher: Any) -> None:
        if str(dispatcher.py_func.__module__).partition(".")[0] == _PACKAGE:
            dispatcher._cache = _cache(dispatcher)
        else:
            numbas_own(dispatcher)

    module.Dispatcher.enable_caching = enable_caching
    compile_notice.listen()


def _cache(dispatcher: Any) -> Any:
    from numba.core import caching, config

    function = dispatcher.py_func
    source = function.__code__.co_filename
    subfolder = _in_tree_locator().get_suitable_cache_subpath(source)
    preferred = os.path.join(os.path.dirname(source), "__pycache__")
    if config.CACHE_DIR:
        preferred = os.path.join(config.CACHE_DIR, subfolder)
    try:
        writable = caching.FunctionCache(function)
    except RuntimeError:  # Numba found no folder to write to
        private = _private_folder()
        writable = _cache_in(os.path.join(private, subfolder), function) if private else caching.NullCache()
    if writable.cache_path == preferred or not os.path.exists(source):
        return _StampedCache(dispatcher, [writable])
    return _StampedCache(dispatcher, [_cache_in(preferred, function), writable])


def _in_tree_locator() -> Any:
    """Older versions of Numba spell its name with an underscore."""
    from numba.core import caching

    return getattr(caching, "InTreeCacheLocator", None) or caching._InTreeCacheLocator


def _cache_in(folder: str, function: Any) -> Any:
    """Numba's cache of a function in the given folder, whether or not that can be written to."""
    from numba.core import caching

    class Locator(_in_tree_locator()):  # type: ignore[misc]
        from_function = classmethod(lambda cls, function, source: cls(function, source))

        def get_cache_path(self) -> str:
            return folder

    class Implementation(caching.CompileResultCacheImpl):
        _locator_classes = (Locator,)

    class Cache(caching.FunctionCache):
        _impl_class = Implementation

    return Cache(function)


class _StampedCache:
    """Loads from any of several caches, and leaves all else to the last, which is writable."""

    def __init__(self, dispatcher: Any, caches: list[Any]) -> None:
        self._dispatcher = dispatcher
        self._unstamped = caches

    @functools.cached_property
    def _caches(self) -> list[Any]:
        """Stamped on first use: only then are all the names that the function reads defined."""
        from .fingerprint import fingerprint

        for index in filter(None, (getattr(cache, "_cache_file", None) for cache in self._unstamped)):
            stamp = fingerprint(self._dispatcher)
            # The version is compared before the rest is unpickled, which may name classes that have since moved.
            index._version, index._source_stamp = (index._version, stamp), stamp
            # The index is written first, so it must not point to an old file if the process ends just then.
            index._data_name_pattern = index._data_name_pattern.replace(".{number", f".{stamp}.{{number")
        return self._unstamped

    def load_overload(self, signature: Any, context: Any) -> Any:
        for cache in self._caches:
            with contextlib.suppress(OSError):
                if (compiled := cache.load_overload(signature, context)) is not None:
                    return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """A full disk costs the next process time, and this one nothing."""
        writable = self._caches[-1]
        with contextlib.suppress(OSError):
            writable.save_overload(signature, compiled)
            if index := getattr(writable, "_cache_file", None):
                _remove_stale(index)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._unstamped[-1], name)


def _remove_stale(index: Any) -> None:
    function, stamp = index._index_name.removesuffix("nbi"), index._source_stamp
    for name in os.listdir(index._cache_path):
        if name.startswith(function) and name.endswith(".nbc") and stamp not in name:
            os.unlink(os.path.join(index._cache_path, name))


@functools.cache
def _private_folder() -> str | None:
    """A cache holds code, so a folder that another user could have filled is not used."""
    import tempfile

    if not hasattr(os, "getuid"):
        return None
    try:
        folder = os.path.join(tempfile.gettempdir(), f"dwcore-numba-{os.getuid()}")
        os.makedirs(folder, 0o700, exist_ok=True)
        status = os.lstat(folder)
    except OSError:
        return None
    private = stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077
    return folder if private and os.access(folder, os.W_OK) else None
