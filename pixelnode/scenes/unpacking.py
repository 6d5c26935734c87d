"""Unpacks a block bit by bit, as one may hold far more than fits into memory.

No Python package for zstd has wheels for 32-bit Pis. So on Linux it is the system's libzstd, which apt itself
needs, and the package serves the other systems.
"""

import ctypes
import functools
import importlib
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

from pixelnode.scenes.fseq import SceneError

# A zstd decoder keeps a window of past output in memory, and the file says how large it is. xLights and
# Falcon Player compress at level 2 or lower, which needs 1 MB. This limit admits every level up to 19.
_MAX_WINDOW_LOG = 23
MAX_WINDOW_BYTES = 2**_MAX_WINDOW_LOG

# These two numbers are from libzstd's zstd.h and zstd_errors.h.
_ZSTD_D_WINDOW_LOG_MAX = 100
_ZSTD_ERROR_WINDOW_TOO_LARGE = 16


class Unpacker(Protocol):
    def unpack(self, packed: bytes, most: int) -> bytes:
        """What is not used of `packed` is kept for the next call.

        Raises ValueError if the block is damaged, and SceneError if it needs too much memory.
        """


def new_unpacker(compression: str) -> Unpacker:
    return _Zlib() if compression == "zlib" else _zstd()()


class _Zlib:
    def __init__(self) -> None:
        self._stream = zlib.decompressobj()

    def unpack(self, packed: bytes, most: int) -> bytes:
        try:
            return (
                b""
                if self._stream.eof
                else self._stream.decompress(self._stream.unconsumed_tail + packed, most)
            )
        except zlib.error as error:
            raise ValueError from error


class PackagedZstd:
    def __init__(self, module: Any) -> None:
        options = {module.DecompressionParameter.window_log_max: _MAX_WINDOW_LOG}
        self._stream = module.ZstdDecompressor(options=options)
        self._error = module.ZstdError

    def unpack(self, packed: bytes, most: int) -> bytes:
        try:
            return b"" if self._stream.eof else bytes(self._stream.decompress(packed, most))
        except self._error as error:
            # The package gives libzstd's words for the error, and not its code.
            if "too much memory" in str(error):
                raise _window_too_large() from None
            raise ValueError from error


class _Buffer(ctypes.Structure):
    """ZSTD_inBuffer and ZSTD_outBuffer."""

    _fields_ = (("data", ctypes.c_void_p), ("size", ctypes.c_size_t), ("position", ctypes.c_size_t))


class _SystemZstd:
    def __init__(self, library: ctypes.CDLL) -> None:
        self._library, self._left = library, b""
        self._stream = ctypes.c_void_p(library.ZSTD_createDStream())
        if not self._stream:
            raise MemoryError
        library.ZSTD_DCtx_setParameter(self._stream, _ZSTD_D_WINDOW_LOG_MAX, _MAX_WINDOW_LOG)

    def __del__(self) -> None:
        self._library.ZSTD_freeDStream(self._stream)

    def unpack(self, packed: bytes, most: int) -> bytes:
        packed, room = self._left + packed, ctypes.create_string_buffer(most)
        source = _Buffer(ctypes.cast(ctypes.c_char_p(packed), ctypes.c_void_p), len(packed), 0)
        target = _Buffer(ctypes.addressof(room), most, 0)
        while True:
            result = self._library.ZSTD_decompressStream(
                self._stream, ctypes.byref(target), ctypes.byref(source)
            )
            if self._library.ZSTD_isError(ctypes.c_size_t(result)):
                if self._library.ZSTD_getErrorCode(ctypes.c_size_t(result)) == _ZSTD_ERROR_WINDOW_TOO_LARGE:
                    raise _window_too_large()
                raise ValueError
            if target.position == most or source.position == source.size:
                self._left = packed[source.position :]
                return ctypes.string_at(room, target.position)


def _window_too_large() -> SceneError:
    return SceneError(
        f"needs more than the limit of {MAX_WINDOW_BYTES // 2**20} MB of memory to unpack; "
        "save it again with a zstd level of 19 or lower"
    )


@functools.cache
def _zstd() -> Callable[[], Unpacker]:
    with suppress(OSError):
        library = ctypes.CDLL("libzstd.so.1")
        library.ZSTD_createDStream.restype = ctypes.c_void_p
        library.ZSTD_decompressStream.restype = ctypes.c_size_t
        return functools.partial(_SystemZstd, library)
    for name in ("compression.zstd", "backports.zstd"):
        with suppress(ImportError):
            return functools.partial(PackagedZstd, importlib.import_module(name))
    raise SceneError(
        "needs zstd; install the system's libzstd or pip's backports.zstd, or save it uncompressed"
    )
