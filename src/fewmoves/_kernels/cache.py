"""Keep compiled code on disk, so that whatever happens to it there can only cost time.

Numba chooses the folder and serializes the code, but its own files are not used. They are checked
against one source file only, and have no checksum. Their index is written apart from the code, so
a full disk or a second process can leave it pointing at code for other source or other types.
"""

import contextlib
import hashlib
import pickle
import uuid
from collections.abc import Callable
from pathlib import Path

import numba
from numba.core import caching, serialize

from fewmoves._kernels.sources import fingerprint

_SEAL_SIZE = hashlib.sha256().digest_size


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """A dispatcher's cache for which every failure is a miss.

    Making one raises RuntimeError if no folder is writable, and OSError if there is no source.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        stamp = fingerprint(function.__module__) + numba.__version__.encode()
        self._cache_file = _SealedFiles(Path(self.cache_path), self._impl.filename_base, stamp)

    def load_overload(self, sig: object, target_context: object) -> object:
        with contextlib.suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: object, data: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


class _SealedFiles:
    """A file for each key, which is Numba's name for the argument types and the processor.

    A file opens with a seal: the hash of the stamp and the rest. Stale code and damaged code both
    break it, and are overwritten without ever being unpickled.
    """

    def __init__(self, folder: Path, name: str, stamp: bytes) -> None:
        self._folder, self._name, self._stamp = folder, name, stamp

    def load(self, key: tuple[object, ...]) -> object:
        stored = self._path(key).read_bytes()
        seal, body = stored[:_SEAL_SIZE], stored[_SEAL_SIZE:]
        if seal != self._seal(body):
            return None
        stored_key, code = pickle.loads(body)
        return code if stored_key == key else None

    def save(self, key: tuple[object, ...], code: object) -> None:
        body, path = serialize.dumps((key, code)), self._path(key)
        draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
        try:
            draft.write_bytes(self._seal(body) + body)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, key: tuple[object, ...]) -> Path:
        # The rest of the key hashes the bytecode. Leaving it out lets new code replace the old.
        variant = hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:12]
        return self._folder / f"{self._name}.{variant}.nbc"

    def _seal(self, body: bytes) -> bytes:
        return hashlib.sha256(self._stamp + body).digest()
