"""Cross-sections, from SWMM's [XSECTIONS]."""

from typing import NamedTuple

from netres.core.errors import InputError, suggest
from netres.io.units import INCH_M
from netres.network.readers.inp_text import Line, keyword, number_at, word_at

_ROUND = ("CIRCULAR", "FORCE_MAIN", "FILLED_CIRCULAR")
_OTHER_CLOSED = (
    "RECT_CLOSED",
    "RECT_TRIANGULAR",
    "RECT_ROUND",
    "MODBASKETHANDLE",
    "EGG",
    "HORSESHOE",
    "GOTHIC",
    "CATENARY",
    "SEMIELLIPTICAL",
    "BASKETHANDLE",
    "SEMICIRCULAR",
    "CUSTOM",
)
_OPEN = ("RECT_OPEN", "TRAPEZOIDAL", "TRIANGULAR", "PARABOLIC", "POWER", "IRREGULAR", "STREET")
# Three shapes may be given by the number of a standard size. These are their heights, in inches, from SWMM's
# xsect.dat.
_STANDARD_HEIGHTS_IN: dict[str, list[float]] = {
    "HORIZ_ELLIPSE": [
        14,
        19,
        22,
        24,
        27,
        29,
        32,
        34,
        38,
        43,
        48,
        53,
        58,
        63,
        68,
        72,
        77,
        82,
        87,
        92,
        97,
        106,
        116,
    ],
    "VERT_ELLIPSE": [
        23,
        30,
        34,
        38,
        42,
        45,
        49,
        53,
        60,
        68,
        76,
        83,
        91,
        98,
        106,
        113,
        121,
        128,
        136,
        143,
        151,
        166,
        180,
    ],
    "ARCH": [
        *(11, 13.5, 15.5, 18, 22.5, 26.625, 31.3125, 36, 40, 45, 54, 62, 72, 77.5, 87.125, 96.875, 106.5),
        *(13, 15, 18, 20, 24, 29, 33, 38, 43, 47, 52, 57),
        *(31, 36, 41, 46, 51, 55, 59, 63, 67, 71, 75, 79, 83, 87, 91),
        *range(55, 98, 2),
        *(100, 101, 103, 105, 107, 109, 111, 113, 115, 118, 119, 121),
        *range(112, 159, 2),
    ],
}
_SHAPES = ("DUMMY", *_ROUND, *_OTHER_CLOSED, *_OPEN, *_STANDARD_HEIGHTS_IN)
_SHAPE, _HEIGHT, _WIDTH, _SIZE_CODE, _BARRELS = 1, 2, 3, 4, 6  # positions on the line
_MOST_BARRELS = 127  # all that SWMM can hold


class Section(NamedTuple):
    kind: str = "pipe"  # or "channel" if it is open, or "connector" for a dummy
    height_m: float = float("nan")
    is_round: bool = True
    barrels: int = 1


def read_section(line: Line, unit_m: float, name: str) -> Section:
    written = word_at(line, _SHAPE)
    shape = keyword(written, _SHAPES)
    if shape is None:
        raise InputError(
            f"{name}, line {line.number}: the shape '{written}' is unknown. {suggest(written, _SHAPES)}"
        )
    if shape == "DUMMY" or shape in _OPEN:
        return Section("connector" if shape == "DUMMY" else "channel")
    barrels = number_at(line, _BARRELS, name, 1)
    if not 1 <= barrels <= _MOST_BARRELS:
        raise InputError(f"{name}, line {line.number}: there cannot be {barrels:g} barrels. Correct it.")
    return Section("pipe", _height_m(line, shape, unit_m, name), shape in _ROUND, int(barrels))


def _height_m(line: Line, shape: str, unit_m: float, name: str) -> float:
    height = number_at(line, _HEIGHT, name)
    if shape not in _STANDARD_HEIGHTS_IN:
        return height * unit_m
    code = height if number_at(line, _WIDTH, name, 0) == 0 else number_at(line, _SIZE_CODE, name, 0)
    if code <= 0:
        return height * unit_m
    if not 1 <= code < len(heights := _STANDARD_HEIGHTS_IN[shape]) + 1:
        raise InputError(
            f"{name}, line {line.number}: {shape} has no standard size {code:g}. Give its height and width."
        )
    return heights[int(code) - 1] * INCH_M
