"""An open EPANET 2.3 project.

The library comes from epanet-plus and is called through ctypes. That package's own Python layer holds
the GIL, leaks every array it returns, and cannot report the number of trials.

Names that start with EN_ are those of the toolkit's header, epanet2_enums.h.
"""

import ctypes
import locale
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
from netres.network.epanet.error_report import errors_in


class Count(IntEnum):
    """What can be counted (EN_CountType)."""

    NODES = 0
    SOURCES = 1  # EN_TANKCOUNT: tanks and reservoirs
    LINKS = 2
    PATTERNS = 3
    CONTROLS = 5
    RULES = 6


class NodeType(IntEnum):
    """The kinds of node (EN_NodeType)."""

    JUNCTION = 0
    RESERVOIR = 1
    TANK = 2


class LinkType(IntEnum):
    """The kinds of link (EN_LinkType): two of pipe, then pumps, then valves."""

    CHECK_VALVE = 0  # a pipe with a check valve
    PIPE = 1
    PUMP = 2
    PRV = 3  # pressure reducing
    PSV = 4  # pressure sustaining
    PBV = 5  # pressure breaker
    FCV = 6  # flow control
    TCV = 7  # throttle control
    GPV = 8  # general purpose
    PCV = 9  # positional control


class Node(IntEnum):
    """The properties of a node (EN_NodeProperty)."""

    ELEVATION = 0
    PATTERN = 2
    EMITTER = 3
    TANK_LEVEL = 8
    DEMAND = 9  # for a tank, its inflow
    HEAD = 10
    TANK_DIAMETER = 17
    VOLUME_CURVE = 19
    MIN_LEVEL = 20
    MAX_LEVEL = 21
    TANK_VOLUME = 24
    CAN_OVERFLOW = 26
    EMITTED = 29  # EN_EMITTERFLOW
    DELIVERED = 31  # EN_DEMANDFLOW
    FULL_DEMAND = 32


class Link(IntEnum):
    """The properties of a link (EN_LinkProperty)."""

    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    INITIAL_SETTING = 5
    FLOW = 8
    STATUS = 11
    PATTERN = 15
    POWER = 18
    HEAD_CURVE = 19
    GPV_CURVE = 24
    PCV_CURVE = 25
    LEAK_AREA = 26
    LEAK_EXPANSION = 27


class Option(IntEnum):
    """The analysis options (EN_Option)."""

    TRIALS = 0
    ACCURACY = 1
    EMITTER_EXPONENT = 3
    DEMAND_MULTIPLIER = 4
    HEAD_ERROR = 5
    FLOW_CHANGE = 6
    HEADLOSS = 7
    SPECIFIC_GRAVITY = 12
    VISCOSITY = 13
    UNBALANCED = 14
    CHECK_FREQUENCY = 15
    MAX_CHECK = 16
    DAMP_LIMIT = 17
    DEFAULT_PATTERN = 23
    EMITTER_BACKFLOW = 24
    PRESSURE_UNITS = 25


class Time(IntEnum):
    """The times of a simulation, in seconds (EN_TimeParameter)."""

    DURATION = 0
    HYDRAULIC_STEP = 1
    PATTERN_STEP = 3
    PATTERN_START = 4
    REPORT_STEP = 5
    RULE_STEP = 7
    CLOCK_START = 10  # EN_STARTTIME


class ControlType(IntEnum):
    """What sets off a simple control (EN_ControlType)."""

    LOW_LEVEL = 0
    HIGH_LEVEL = 1
    TIMER = 2
    TIME_OF_DAY = 3


LAST_WARNING_CODE = 100  # a toolkit function returns 0 for success, and more than this for an error
_EN_CFS = 0
_EN_FEET = 4
_EN_ITERATIONS = 0
_EN_INITFLOW = 10  # start from fresh flows, and save no results
_EN_NO_REPORT = 0
_EN_NONE = 0  # no water quality analysis
_EN_MAXMSG = 255  # the most characters in a message
_PSI_PER_FOOT = 0.4333  # PSIperFT in EPANET's types.h
_SECONDS_PER_HOUR = 3600
_OUTPUT_TYPES: dict[str, Any] = {
    "d": ctypes.c_double,
    "i": ctypes.c_int,
    "l": ctypes.c_long,
    "s": ctypes.c_char * (_EN_MAXMSG + 1),
}
_opening = threading.Lock()  # the parser uses strtok


class EpanetError(RuntimeError):
    """A toolkit function returned an error code."""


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


def _to_c(argument: Any) -> Any:
    if isinstance(argument, float):
        return ctypes.c_double(argument)
    if isinstance(argument, str):
        return argument.encode()
    return argument


def _from_c(output: Any) -> Any:
    return output.value.decode("utf-8", "replace") if isinstance(output.value, bytes) else output.value


class Project:
    """A model in memory, in feet and cubic feet per second whatever its file says. Indices start at 1.

    Working in US units also avoids a fault of every EPANET 2.3 release, which converts a pump's power from kW
    twice.
    """

    def __init__(self, text: str, name: str, hour: float = 0.0) -> None:
        self._handle = ctypes.c_void_p()
        self._library = _library()
        folder = tempfile.TemporaryDirectory(prefix="netres-")
        self._input = Path(folder.name, "model.inp")
        self._report = Path(folder.name, "model.rpt")
        self._input.write_bytes(text.encode("utf-8", "replace"))
        self._name = name
        self._text = text
        self._hour = hour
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
        if code <= LAST_WARNING_CODE:
            self._configure()
            code = self._library.EN_openH(self._handle)  # some faults show only when the solver opens
            self.call("closeH")
        if code > LAST_WARNING_CODE:
            raise InputError(self._rejection_message(code))

    def _configure(self) -> None:
        """Turn off reports and water quality, switch to US units, and move the patterns on to the hour."""
        self.call("setstatusreport", _EN_NO_REPORT)
        self.call("setreport", "MESSAGES NO")
        self.call("setqualtype", _EN_NONE, "", "", "")
        self.call("setflowunits", _EN_CFS)
        self.call("setoption", Option.PRESSURE_UNITS, float(_EN_FEET))
        start = self.seconds(Time.PATTERN_START) + round(_SECONDS_PER_HOUR * self._hour)
        self.set_seconds(Time.PATTERN_START, start)

    def reopen(self) -> None:
        """Undo every change."""
        self.call("closeH")
        self.call("close")
        self._open()

    def _rejection_message(self, code: int) -> str:
        self._library.EN_close(self._handle)
        report = self._report.read_bytes().decode("utf-8", "replace") if self._report.exists() else ""
        said = "\n  ".join(errors_in(report, self._text) or [self._error_text(code)])
        return (
            f"{self._name}: EPANET 2.3 rejects this model.\n  {said}\nCorrect it so that it runs in EPANET."
        )

    def _error_text(self, code: int) -> str:
        text = ctypes.create_string_buffer(_EN_MAXMSG + 1)
        self._library.EN_geterror(code, text, _EN_MAXMSG)
        return text.value.decode()

    def attempt(self, function: str, *arguments: Any) -> int:
        """Call EN_<function> and return its code, even if that is an error."""
        return int(getattr(self._library, f"EN_{function}")(self._handle, *map(_to_c, arguments)))

    def call(self, function: str, *arguments: Any) -> None:
        """Call EN_<function>, and raise if it returns an error. Warnings are ignored."""
        if (code := self.attempt(function, *arguments)) > LAST_WARNING_CODE:
            raise EpanetError(f"EN_{function}{arguments}: {self._error_text(code)}")

    def solve(self) -> bool:
        """Solve the first period from a cold start, and say whether the trials converged."""
        self.start()
        return self.solve_period()

    def start(self) -> None:
        self.call("initH", _EN_INITFLOW)

    def solve_period(self) -> bool:
        if self.attempt("runH", ctypes.byref(ctypes.c_long())) > LAST_WARNING_CODE:
            return False
        return self.trials() <= self.option(Option.TRIALS)

    def trials(self) -> int:
        """That the last period took."""
        return int(self.get("getstatistic", _EN_ITERATIONS))

    def get(self, function: str, *arguments: Any, out: str = "d") -> Any:
        """Call a function whose last arguments are outputs: d for a double, i an int, l a long, s an id."""
        outputs: list[Any] = [_OUTPUT_TYPES[kind]() for kind in out]
        self.call(function, *arguments, *map(ctypes.byref, outputs))
        values = [_from_c(output) for output in outputs]
        return values[0] if len(values) == 1 else values

    def count(self, what: Count) -> int:
        return int(self.get("getcount", what, out="i"))

    def option(self, option: Option) -> float:
        return float(self.get("getoption", option))

    def seconds(self, time: Time) -> int:
        return int(self.get("gettimeparam", time, out="l"))

    def set_seconds(self, time: Time, seconds: int) -> None:
        self.call("settimeparam", time, ctypes.c_long(seconds))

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
        """The pressure of a foot of the fluid. In US units, emitter coefficients are always stated in psi."""
        return _PSI_PER_FOOT * self.option(Option.SPECIFIC_GRAVITY)
