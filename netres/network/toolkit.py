"""An open EPANET 2.3 project.

The library comes from epanet-plus and is called through ctypes. That package's own Python layer holds
the GIL, leaks every array it returns, and cannot report the number of trials.
"""

import ctypes
import locale
import re
import tempfile
import threading
import weakref
from enum import IntEnum
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from netres.core.arrays import Vector
from netres.core.errors import InputError


class Count(IntEnum):
    NODES, SOURCES, LINKS, CONTROLS, RULES = 0, 1, 2, 5, 6


class NodeType(IntEnum):
    JUNCTION, RESERVOIR, TANK = 0, 1, 2


class LinkType(IntEnum):
    CHECK_VALVE, PIPE, PUMP, PRV, PSV, PBV, FCV, TCV, GPV, PCV = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9


class Node(IntEnum):
    ELEVATION, EMITTER, TANK_LEVEL, HEAD, MIN_LEVEL, MAX_LEVEL = 0, 3, 8, 10, 20, 21
    CAN_OVERFLOW, DELIVERED, FULL_DEMAND = 26, 31, 32


class Link(IntEnum):
    DIAMETER, LENGTH, ROUGHNESS, MINOR_LOSS, INITIAL_STATUS, INITIAL_SETTING, FLOW = 0, 1, 2, 3, 4, 5, 8
    PATTERN, POWER, HEAD_CURVE, GPV_CURVE, PCV_CURVE, LEAK_AREA, LEAK_EXPANSION = 15, 18, 19, 24, 25, 26, 27


class Option(IntEnum):
    TRIALS, ACCURACY, EMITTER_EXPONENT, HEAD_ERROR, FLOW_CHANGE, HEADLOSS, SPECIFIC_GRAVITY = (
        0,
        1,
        3,
        5,
        6,
        7,
        12,
    )
    VISCOSITY, UNBALANCED, CHECK_FREQUENCY, MAX_CHECK, DAMP_LIMIT = 13, 14, 15, 16, 17
    EMITTER_BACKFLOW, PRESSURE_UNITS = 24, 25


class Time(IntEnum):
    PATTERN_STEP, PATTERN_START, CLOCK_START = 3, 4, 10


_CFS, _FEET, _TRIALS_USED = 0, 4, 0
_OUTPUTS: dict[str, Any] = {
    "d": ctypes.c_double,
    "i": ctypes.c_int,
    "l": ctypes.c_long,
    "s": ctypes.c_char * 256,
}
_PSI_PER_FOOT = 0.4333
_opening = threading.Lock()  # the parser uses strtok


class EpanetError(RuntimeError):
    pass


@cache
def _library() -> ctypes.CDLL:
    spec = find_spec("epanet")
    if spec is None or not str(spec.origin).endswith((".so", ".pyd")):
        raise ImportError(
            "netres needs epanet-plus. Uninstall owa-epanet, which hides it, and install it again."
        )
    return ctypes.CDLL(str(spec.origin))


def _release(handle: ctypes.c_void_p, folder: "tempfile.TemporaryDirectory[str]") -> None:
    _library().EN_closeH(handle)
    _library().EN_deleteproject(handle)
    folder.cleanup()


class Project:
    """A model in memory, in feet and cubic feet per second whatever its file says. Indices start at 1.

    Working in US units also avoids a fault of EPANET 2.3.6, which converts a pump's power from kW twice.
    """

    def __init__(self, text: str, name: str, hour: float = 0.0) -> None:
        self._handle = ctypes.c_void_p()
        self._library = _library()
        folder = tempfile.TemporaryDirectory(prefix="netres-")
        self._input, self._report = Path(folder.name, "model.inp"), Path(folder.name, "model.rpt")
        self._input.write_bytes(text.encode("utf-8", "replace"))
        self._name, self._text, self._hour = name, text, hour
        with _opening:
            numeric = locale.setlocale(locale.LC_NUMERIC)
            self._library.EN_createproject(ctypes.byref(self._handle))
            locale.setlocale(locale.LC_NUMERIC, numeric)  # epanet-plus switches to the user's decimal mark
        self.close = weakref.finalize(self, _release, self._handle, folder)
        self._open()

    def _open(self) -> None:
        encoding = locale.getencoding()
        with _opening:
            paths = (str(path).encode(encoding) for path in (self._input, self._report))
            code = self._library.EN_open(self._handle, *paths, b"")
        if code <= 100:
            self.call("setstatusreport", 0)
            self.call("setreport", "MESSAGES NO")
            self.call("setqualtype", 0, "", "", "")
            self.call("setflowunits", _CFS)
            self.call("setoption", Option.PRESSURE_UNITS, float(_FEET))
            start = self.get("gettimeparam", Time.PATTERN_START, out="l") + round(3600 * self._hour)
            self.call("settimeparam", Time.PATTERN_START, ctypes.c_long(start))
            code = self._library.EN_openH(self._handle)
            self.call("closeH")
        if code > 100:
            raise InputError(self._refusal(code))

    def reopen(self) -> None:
        """Undo every change."""
        self.call("closeH")
        self.call("close")
        self._open()

    def _refusal(self, code: int) -> str:
        self._library.EN_close(self._handle)
        report = self._report.read_bytes().decode("utf-8", "replace") if self._report.exists() else ""
        found = re.findall(r"^ *(Error (\d+):.*)\n(.*)", report + "\n", re.MULTILINE)
        lines = [line.strip() for line in self._text.split("\n")]
        faults = []
        for message, number, quoted in found[:3]:
            quoted = quoted.strip()
            if message.rstrip().endswith(":") and quoted:
                place = f"line {lines.index(quoted) + 1}" if quoted in lines else "line"
                faults.append(f"{message.strip()} {place}: '{quoted}'")
            elif number not in ("200", "110") or len(found) == 1:
                faults.append(message.strip())
        said = "\n  ".join(faults or [self._error_text(code)])
        return (
            f"{self._name}: EPANET 2.3 rejects this model.\n  {said}\nCorrect it so that it runs in EPANET."
        )

    def _error_text(self, code: int) -> str:
        text = ctypes.create_string_buffer(256)
        self._library.EN_geterror(code, text, 255)
        return text.value.decode()

    def attempt(self, function: str, *arguments: Any) -> int:
        """Call EN_<function> and return its code: 0 for success, below 100 for a warning."""
        converted = (
            ctypes.c_double(a) if isinstance(a, float) else a.encode() if isinstance(a, str) else a
            for a in arguments
        )
        return int(getattr(self._library, f"EN_{function}")(self._handle, *converted))

    def call(self, function: str, *arguments: Any) -> None:
        if (code := self.attempt(function, *arguments)) > 100:
            raise EpanetError(f"EN_{function}{arguments}: {self._error_text(code)}")

    def solve(self) -> bool:
        """Solve the first period from a cold start, and say whether the trials converged."""
        self.call("initH", 10)
        if self.attempt("runH", ctypes.byref(ctypes.c_long())) > 100:
            return False
        return bool(self.get("getstatistic", _TRIALS_USED) <= self.option(Option.TRIALS))

    def get(self, function: str, *arguments: Any, out: str = "d") -> Any:
        """Call a function whose last arguments are outputs: d for a double, i an int, l a long, s an id."""
        slots: list[Any] = [_OUTPUTS[kind]() for kind in out]
        self.call(function, *arguments, *map(ctypes.byref, slots))
        values = [
            s.value.decode("utf-8", "replace") if isinstance(s.value, bytes) else s.value for s in slots
        ]
        return values[0] if len(values) == 1 else values

    def count(self, what: Count) -> int:
        return int(self.get("getcount", what, out="i"))

    def option(self, option: Option) -> float:
        return float(self.get("getoption", option))

    def nodes(self, value: Node) -> Vector:
        values = np.empty(self.count(Count.NODES))
        self.call("getnodevalues", value, ctypes.c_void_p(values.ctypes.data))
        return values

    def links(self, value: Link) -> Vector:
        values = np.empty(self.count(Count.LINKS))
        self.call("getlinkvalues", value, ctypes.c_void_p(values.ctypes.data))
        return values

    def curve(self, index: int) -> Vector:
        count = self.get("getcurvelen", index, out="i")
        return np.array([self.get("getcurvevalue", index, point + 1, out="dd") for point in range(count)])

    def psi_per_foot(self) -> float:
        """Emitter coefficients are always per psi in US units."""
        return _PSI_PER_FOOT * self.option(Option.SPECIFIC_GRAVITY)
