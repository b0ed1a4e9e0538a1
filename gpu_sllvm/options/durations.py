"""Lengths of time on the clock, as people and Slurm write them."""

import re
from datetime import timedelta

SHORTEST, LONGEST = 1e-3, 1e9  # seconds
SECONDS_IN = {"d": 86400, "h": 3600, "m": 60, "s": 1}
UNIT = r"d(?:ays?)?|h(?:ours?|rs?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?"
AMOUNT_WITH_UNIT = rf"(\d+(?:\.\d*)?|\.\d+)\s*({UNIT})[\s,]*"

# Slurm's forms, and what each of their numbers counts.
CLOCK_FORMS = {
    r"(\d+):(\d\d)": "ms",
    r"(\d+):(\d\d):(\d\d)": "hms",
    r"(\d+)-(\d\d?)": "dh",
    r"(\d+)-(\d\d?):(\d\d)": "dhm",
    r"(\d+)-(\d\d?):(\d\d):(\d\d)": "dhms",
}


def _seconds(typed: str) -> float:
    if typed in ("inf", "infinite", "unlimited"):
        return LONGEST
    for form, units in CLOCK_FORMS.items():
        if clock := re.fullmatch(form, typed):
            return float(
                sum(int(amount) * SECONDS_IN[unit] for amount, unit in zip(clock.groups(), units, strict=True)),
            )
    if re.fullmatch(f"(?:{AMOUNT_WITH_UNIT})+", typed):
        return sum(float(amount) * SECONDS_IN[unit[0]] for amount, unit in re.findall(AMOUNT_WITH_UNIT, typed))
    return float(typed)


def duration(value: object) -> float:
    """Seconds, from 90, 15m, 1h30m, 2 hours, 01:30:00, 1-12:00:00 or a timedelta."""
    refusal = ValueError(f"needs a positive time such as 90, 15m, 2h or 1-12:00:00, not {value!r}")
    try:
        seconds = value.total_seconds() if isinstance(value, timedelta) else _seconds(str(value).strip().lower())
    except (ValueError, OverflowError):
        raise refusal from None
    if not SHORTEST <= seconds <= LONGEST:
        raise refusal
    return seconds
