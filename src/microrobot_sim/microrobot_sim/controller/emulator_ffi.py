"""The C interface of the emulator, as src/coil_driver/firmware/emulator/uno.h declares it."""

import ctypes
import functools
from ctypes import POINTER, c_bool, c_char_p, c_int, c_size_t, c_uint, c_uint8, c_uint64, c_void_p
from pathlib import Path
from typing import Any

CLOCK_HZ = 16_000_000
FULL_DUTY = 4096

# The members of the C enums, in their order.
CHIPS = ("pca9685", "sx1509", "multiplexer")
OE_LINES = ("none", "direct", "transistor")
BUS_STATES = ("free", "shorted", "held low")


class Status(ctypes.Structure):
    _fields_ = (
        ("now", c_uint64),
        ("answered_at", c_uint64),
        ("changes", c_uint64),
        ("bus_bytes", c_uint64),
        ("misuses", c_uint64),
        ("all_call_writes", c_uint64),
        ("restarts", c_uint64),
        ("crashed", c_uint64),
        ("oe_is_high", c_uint64),
        ("flash_bytes", c_uint64),
    )


class Change(ctypes.Structure):
    _fields_ = (("time", c_uint64), ("output", ctypes.c_int32), ("duty", ctypes.c_int32))


# Each function's result, then its arguments.
_FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "uno_create": (c_void_p, c_char_p, c_uint, c_int, c_uint8, c_int, c_char_p),
    "uno_destroy": (None, c_void_p),
    "uno_status": (POINTER(Status), c_void_p),
    "uno_duties": (POINTER(ctypes.c_int16), c_void_p),
    "uno_pca9685_registers": (c_void_p, c_void_p, c_int),
    "uno_run_until": (None, c_void_p, c_uint64),
    "uno_run_until_idle": (None, c_void_p, c_uint64),
    "uno_send": (None, c_void_p, c_char_p, c_size_t),
    "uno_take": (c_size_t, c_void_p, c_char_p, c_size_t),
    "uno_reset": (None, c_void_p, c_uint64),
    "uno_power": (None, c_void_p, c_bool),
    "uno_hang": (None, c_void_p),
    "uno_set_bus": (None, c_void_p, c_int),
    "uno_silence": (None, c_void_p, c_int, c_int, c_bool),
    "uno_brown_out": (None, c_void_p, c_int, c_int),
    "uno_record": (None, c_void_p),
    "uno_recorded": (c_size_t, c_void_p, POINTER(POINTER(Change))),
    "uno_untouched_ram": (c_uint, c_void_p),
}


@functools.cache
def load_library(path: Path) -> ctypes.CDLL:
    library = ctypes.CDLL(str(path))
    for name, (result, *arguments) in _FUNCTIONS.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library
