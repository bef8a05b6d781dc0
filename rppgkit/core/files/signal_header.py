"""What the lines above a table of samples say: its rate, its columns' names and their units."""

import re

from rppgkit.core.files.signals import RATE_NAME
from rppgkit.core.files.table_reader import parse_number

_RATE = re.compile(
    rf"(?<![a-z])(?:{RATE_NAME}|sampled at)[\W_]*(?:in )?(?:(k?)hz)?[\W_]*?"
    r"(\d+(?:[.,]\d+)?(?:e\+?\d+)?)\s*(k(?=hz))?",
    re.I,
)
_NAMES = re.compile(r"\W*(?:labels?|columns?|channels?|signals?|sensors?)\s*[:=]+\s*(.+)", re.I)
_UNIT = re.compile(
    r"[mnuμ]?(s|secs?|v|volts?)|(milli|micro)?seconds|k?hz|bpm|1/min|mmhg|a\.?u\.?|no[_ ]units?"
    r"|n/a|counts?|adc|(un)?cal|raw|k?ohms?|kpa|deg.*|°.*|m/.*|g|[hm:s.]+:[ms.0]+|\W*"
)


def stated_rate_hz(lines: list[str]) -> float | None:
    """None also where the lines state several."""
    rates_hz = {
        (parse_number(number) or 0) * (1000 if before or after else 1)
        for line in lines
        if not re.search("video|camera", line.partition(":")[0], re.I)
        for before, number, after in _RATE.findall(line)
    }
    return rates_hz.pop() or None if len(rates_hz) == 1 else None


def stated_names(lines: list[str], width: int) -> list[str] | None:
    """From a list in JSON, or from a line such as `Labels: ECG, PPG`."""
    lists = [_json_list(lines, "columns?")]
    for match in filter(None, map(_NAMES.fullmatch, lines)):
        text = match[1].strip(' \t,;"')
        lists += [re.split(r"\s*[\t,;]\s*", text), text.split()]
    fitting = (names for names in lists if len(names) == width)
    return next((names for names in fitting if parse_number(names[0]) is None), None)


def stated_sensors(lines: list[str]) -> dict[str, str]:
    """The sensor on each channel, where JSON lists both."""
    channels, sensors = _json_list(lines, "labels?"), _json_list(lines, "sensors?")
    return dict(zip(channels, sensors, strict=True)) if len(channels) == len(sensors) else {}


def is_unit_row(cells: list[str]) -> bool:
    """Most of its cells are units, since no list has all that a device may measure in."""
    named = [cell.casefold().strip("[]()") for cell in cells if re.search(r"\w", cell)]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in named) > len(named)


def _json_list(lines: list[str], key: str) -> list[str]:
    """Several devices in one file each have a list, in the order of their columns."""
    lists = re.findall(rf'"{key}"+\s*:\s*\[(.*?)\]', "\n".join(lines), re.I)
    return [name for text in lists for name in re.findall(r'"+([^"]*)"+', text)]
