"""What a column of a label holds, by the words in its heading."""

import re
from itertools import takewhile

from rppgkit.core.files.table_reader import plain_name

UNITS_S = {
    "s|sec|secs|second|seconds": 1.0,
    "ms|msec|millis|millisecond|milliseconds": 1e-3,
    "us|μs|usec|micros|microseconds": 1e-6,
    "ns|nanos|nanoseconds": 1e-9,
}
_TIME_UNIT = "|".join(UNITS_S)
_UNIT = r"(_?(raw|signal|value|wave|a_?u|[mμu]?v|volts|mmhg|bpm|1_min))*"
# A heading that is just one of these comes before any that only contains a known word.
_WHOLE_NAMES = {
    "time": r"((elapsed|unix|epoch|date)_?)?(time_?stamps?|times?|t|ts|elapsed)"
    rf"(_?(in_)?({_TIME_UNIT}|utc))?|{_TIME_UNIT}",
    "ppg": f"(ppg|bvp|pleth|wave|waveform){_UNIT}",
    "pressure": f"(a?bp|(blood_?)?pressure){_UNIT}",
    "ecg": f"(ecg|ekg){_UNIT}",
    "intervals": rf"(rri?|ibi|ppi|nni?|(beat_?)?intervals?)(_?({_TIME_UNIT}))?",
    "hr": f"(hr|bpm|(heart|pulse)_?rate){_UNIT}",
    "respiration": f"(resp|respiration|breathing){_UNIT}",
    # A pulse of some kind, which only its values can tell.
    "signal": r"(.+_)?(pulse|signal|values?|data|amplitude|labels?|ground_?truth|gt|reference)"
    + _UNIT,
    "counter": r"n?_?seq(uence)?(_?(no|number))?|(sample_?)?(counter|index)",
    "invalid": r"(is_)?(blocker|invalid|art[ei]fact)",
    "valid": r"(is_)?valid",
}
# The first that fits counts: PPG_Timestamp is a time, ECG_Quality no ECG, and PPG_HR a rate.
_WORDS = {
    "time": r"time|times|timer|clock|timestamps?|datetime|date|elapsed|unix|epoch",
    "": r"quality|sqi|snr|status|flags?|valid|errors?|confidence|peaks?|onsets?|markers?|events?"
    r"|ambient|gain|phase|hrv|rmssd|sdnn|sys|dia|systolic|diastolic|min|max|zone|spo|acc|accel"
    r"|gyro|gsr|eda|temp|temperature|battery|(resp|respiration|respiratory|breathing) rate"
    r"|(sample|sampling) (rate|interval)|fs",
    "intervals": r"rri?|ibis?|ppi|nni|(pp|nn|r r|beat|interbeat) intervals?",
    "hr": r"hr|^pr( bpm)?$|bpm|heartrate|pulserate|(heart|pulse|ppg|ecg) rate",
    "ecg": r"ecg|ekg|electrocardiogram|mlii|lead i+",
    "ppg": r"ppg|bvp|pleth|plethysmogram|photoplethysmo\w+|pulse ?wave(form)?|blood volume",
    "pressure": r"a?bp|(blood|arterial) pressure",
    "respiration": r"resp|rsp|respiration|breathing",
}
# In the order of preference.
KINDS = ("ppg", "pressure", "ecg", "intervals", "hr")


def role_of(heading: str) -> str:
    """One of `KINDS`, another key of `_WHOLE_NAMES`, or empty for a heading that is not known."""
    whole = whole_role(heading)
    if whole and whole != "signal":
        return whole
    text = " ".join(words(heading)).replace("per min", "").replace("beats min", "bpm")
    fitting = (role for role, word in _WORDS.items() if re.search(rf"\b({word})\b", text))
    return next(fitting, whole)


def whole_role(heading: str) -> str:
    name = plain_name(heading)
    return next((role for role, whole in _WHOLE_NAMES.items() if re.fullmatch(whole, name)), "")


def roles_of(headings: list[str]) -> list[str]:
    """The start that all headings share is a device's name, even if that is PPG."""
    parts = [words(heading) for heading in headings]
    n_shared = len([*takewhile(lambda nth: len(set(nth)) == 1, zip(*parts, strict=False))])
    roles = [role_of(" ".join(own[n_shared:])) for own in parts]
    return roles if n_shared and set(roles) & {*KINDS} else [*map(role_of, headings)]


def words(heading: str) -> list[str]:
    """PPGtoHR2 as ppg, to, hr and 2."""
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{3}|to[A-Z])|(?<=\D)(?=\d)", " ", heading
    )
    return plain_name(re.sub(r"\bm S\b", "ms", spaced)).split("_")


def stated_unit_s(heading: str) -> float | None:
    """The unit of time that a heading ends in, as time_ms and `Time (s)` do."""
    name = re.sub(r"(time_?stamps?|times?|elapsed)(?=[mμun]s|sec)", r"\1_", plain_name(heading))
    last = re.sub(r"(_(utc|cal|raw))+$", "", name).rpartition("_")[2]
    return next((unit_s for names, unit_s in UNITS_S.items() if re.fullmatch(names, last)), None)
