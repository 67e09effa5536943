"""Numbers as a reader sees them."""

import numpy as np


def figure(value: float | None, digits: int = 3) -> str:
    """A number to a few significant digits, never in exponent form."""
    if value is None or not np.isfinite(value):
        return "–"
    decimals = digits - 1 - int(np.floor(np.log10(abs(value)))) if value else 0
    return f"{round(value, min(decimals, 9)) + 0:,.{int(np.clip(decimals, 0, 9))}f}"


def percent(share: float | None) -> str:
    if share is None or not np.isfinite(share):
        return "–"
    return f"{100 * share:.1f} %" if 0.99 < share < 1 else f"{figure(100 * share, 2)} %"


def money(value: float, currency: str) -> str:
    size, word = next(((s, w) for s, w in ((1e9, " billion"), (1e6, " million")) if abs(value) >= s), (1, ""))
    return f"{figure(value / size)}{word} {currency}"
