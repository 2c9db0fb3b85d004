"""The two clipboard formats that Qt cannot offer: Windows' enhanced metafile and macOS's PDF.

Each function replaces the clipboard's content, and raises `OSError` where the system refuses.
They are tested against stand-ins for the system's libraries, and have not been run on Windows or macOS.
"""

import ctypes
import time
from collections.abc import Callable, Mapping
from ctypes import c_bool, c_char_p, c_int, c_long, c_size_t, c_uint, c_ulong, c_void_p, c_wchar_p
from typing import Any

CF_DIB, CF_ENHMETAFILE = 8, 14
_MOVABLE_MEMORY = 0x2
_ATTEMPTS, _PAUSE_S = 10, 0.02


def put_on_windows(window: int, emf: bytes, others: Mapping[int | str, bytes]) -> None:
    """`others` are by standard format number or registered name. `window` is the handle of the clipboard's owner."""
    user, gdi, kernel = (_library(name) for name in ("user32", "gdi32", "kernel32"))
    set_data = _function(user, "SetClipboardData", c_void_p, c_uint, c_void_p)
    _open_windows_clipboard(user, window)
    try:
        if not _function(user, "EmptyClipboard", c_int)():
            raise OSError("the clipboard could not be emptied")
        # First, because a program pastes the first format that it knows. What the clipboard accepts, it owns.
        metafile = _function(gdi, "SetEnhMetaFileBits", c_void_p, c_uint, c_char_p)(len(emf), emf)
        if not metafile:
            raise OSError("Windows did not accept the metafile")
        if not set_data(CF_ENHMETAFILE, metafile):
            _function(gdi, "DeleteEnhMetaFile", c_int, c_void_p)(metafile)
            raise OSError("the clipboard did not accept the metafile")
        for format, content in others.items():
            register = _function(user, "RegisterClipboardFormatW", c_uint, c_wchar_p)
            memory = _global_memory(kernel, content)
            if not set_data(register(format) if isinstance(format, str) else format, memory):
                _function(kernel, "GlobalFree", c_void_p, c_void_p)(memory)
                raise OSError(f"the clipboard did not accept the format {format}")
    finally:
        _function(user, "CloseClipboard", c_int)()


def _open_windows_clipboard(user: Any, window: int) -> None:
    """Clipboard managers and remote desktops hold it open for moments at a time."""
    for _ in range(_ATTEMPTS):
        if _function(user, "OpenClipboard", c_int, c_void_p)(window):
            return
        time.sleep(_PAUSE_S)
    raise OSError("another program is holding the clipboard")


def _global_memory(kernel: Any, content: bytes) -> int:
    memory: int = _function(kernel, "GlobalAlloc", c_void_p, c_uint, c_size_t)(_MOVABLE_MEMORY, len(content))
    address = memory and _function(kernel, "GlobalLock", c_void_p, c_void_p)(memory)
    if not address:
        raise OSError("there is not enough memory")
    ctypes.memmove(address, content, len(content))
    _function(kernel, "GlobalUnlock", c_int, c_void_p)(memory)
    return memory


def put_on_macos(contents: Mapping[str, bytes]) -> None:
    """`contents` are by uniform type identifier, best first. Qt has loaded AppKit, and drains the autorelease pool."""
    runtime = _library("/usr/lib/libobjc.A.dylib")
    find_class = _function(runtime, "objc_getClass", c_void_p, c_char_p)
    selector = _function(runtime, "sel_registerName", c_void_p, c_char_p)

    def send(receiver: int, message: bytes, result: type, *arguments: tuple[type, object]) -> Any:
        # On Apple silicon objc_msgSend works only when it is declared with each message's own types.
        call = _function(runtime, "objc_msgSend", result, c_void_p, c_void_p, *(kind for kind, _ in arguments))
        return call(receiver, selector(message), *(value for _, value in arguments))

    board = send(find_class(b"NSPasteboard"), b"generalPasteboard", c_void_p)
    if not board:
        raise OSError("there is no pasteboard")
    send(board, b"clearContents", c_long)
    for identifier, content in contents.items():
        kind = send(find_class(b"NSString"), b"stringWithUTF8String:", c_void_p, (c_char_p, identifier.encode()))
        size = (c_ulong, len(content))
        data = send(find_class(b"NSData"), b"dataWithBytes:length:", c_void_p, (c_char_p, content), size)
        if not send(board, b"setData:forType:", c_bool, (c_void_p, data), (c_void_p, kind)):
            raise OSError(f"the pasteboard did not accept {identifier}")


def _library(name: str) -> Any:
    """Loaded afresh, so that declaring its functions disturbs nobody else's."""
    return getattr(ctypes, "WinDLL", ctypes.CDLL)(name)


def _function(library: Any, name: str, result: type, *arguments: type) -> Callable[..., Any]:
    """Undeclared, ctypes would cut 64-bit handles down to an int."""
    function = getattr(library, name)
    function.restype, function.argtypes = result, arguments
    return function  # type: ignore[no-any-return]
