"""Picking the reasons that EPANET rejected a model out of its report file."""

import re

_ERROR_AND_NEXT_LINE = re.compile(r"^ *(Error (\d+):.*)\n(.*)", re.MULTILINE)
_ERRORS_SHOWN = 3
# "One or more errors in input file" and "cannot solve network hydraulic equations" (EPANET's errors.dat).
_SUMMARY_CODES = ("200", "110")


def errors_in(report: str, model_text: str) -> list[str]:
    """The report's first few errors. One that quotes a line of the model gains that line's number."""
    found = _ERROR_AND_NEXT_LINE.findall(report + "\n")
    model_lines = [line.strip() for line in model_text.split("\n")]
    errors = []
    for message, code, next_line in found[:_ERRORS_SHOWN]:
        quoted = next_line.strip()
        if message.rstrip().endswith(":") and quoted:
            place = f"line {model_lines.index(quoted) + 1}" if quoted in model_lines else "line"
            errors.append(f"{message.strip()} {place}: '{quoted}'")
        elif code not in _SUMMARY_CODES or len(found) == 1:
            errors.append(message.strip())
    return errors
