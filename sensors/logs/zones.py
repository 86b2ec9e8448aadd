"""Time zones as logs name them: "Europe/Oslo", "GMT+01:00", "PDT" or "PDT/PST"."""

import re
from datetime import timedelta, timezone, tzinfo

from sensors.times import find_zone

_ABBREVIATIONS_AT = {
    -10: "HST",
    -9: "AKST HDT",
    -8: "AKDT PST",
    -7: "MST PDT",
    -6: "MDT CST",
    -5: "EST CDT COT PET",
    -4: "EDT AST CLT",
    -3.5: "NST",
    -3: "ADT ART BRT CLST",
    -2.5: "NDT",
    0: "UT WET",
    1: "BST CET MEZ WAT WEST",
    2: "CAT CEST EET MESZ SAST",
    3: "EAT EEST MSK",
    5: "PKT",
    5.5: "IST",
    5.75: "NPT",
    7: "ICT WIB",
    8: "AWST HKT MYT PHT SGT WITA",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
HOURS_AHEAD = {name: hours for hours, names in _ABBREVIATIONS_AT.items() for name in names.split()}
_UNCLEAR = {"CST": "America/Chicago or Asia/Shanghai", "IST": "Asia/Kolkata or Europe/Dublin"}
_ALSO_USED_ELSEWHERE = {"AST", "BST", "PST"}
_WITH_SUMMER_TIME = {
    frozenset(pair.split("/")): place
    for pair, place in {
        "AKST/AKDT": "America/Anchorage",
        "PST/PDT": "America/Los_Angeles",
        "MST/MDT": "America/Denver",
        "CST/CDT": "America/Chicago",
        "EST/EDT": "America/New_York",
        "AST/ADT": "America/Halifax",
        "GMT/BST": "Europe/London",
        "WET/WEST": "Europe/Lisbon",
        "CET/CEST": "Europe/Berlin",
        "MEZ/MESZ": "Europe/Berlin",
        "EET/EEST": "Europe/Athens",
        "AEST/AEDT": "Australia/Sydney",
        "NZST/NZDT": "Pacific/Auckland",
    }.items()
}
_GPS_TIME = timezone(timedelta(seconds=18))  # since 2017; a second less every few years before
_PLACE = r"(?:Africa|America|Asia|Atlantic|Australia|Etc|Europe|Indian|Pacific|US)/[\w/+-]+"
_OFFSET = r"(?i:GMT|UTC)(?: ?[-+]\d\d?(?::?\d\d)?)?(?![A-Za-z])"
_ABBREVIATION = "|".join([*HOURS_AHEAD, "GPST"])
_IN_A_HEADING = re.compile(
    rf"(?<![A-Za-z])(?:{_PLACE}|(?:GMT|{_ABBREVIATION})/(?:GMT|{_ABBREVIATION})|{_OFFSET}"
    rf"|(?:{_ABBREVIATION})(?![A-Za-z]))"
)


def zone_named_in(heading: str) -> str | None:
    """ "GMT+01:00" of "Date Time, GMT+01:00"."""
    tidy = re.sub(r"\(\w{3,4}\)", lambda word: word[0].upper(), heading.replace("−", "-"))
    match = _IN_A_HEADING.search(tidy)
    return match[0] if match else None


def is_zone(cell: str) -> bool:
    return bool(_IN_A_HEADING.fullmatch(cell.strip()))


def read_zone(name: str, chosen: tzinfo | None) -> tuple[tzinfo, bool]:
    """The zone, and whether it is a guess. The `chosen` one settles what the name leaves open.

    Raises ValueError where that is needed and missing.
    """
    if chosen and name in (*_UNCLEAR, *_ALSO_USED_ELSEWHERE):
        return chosen, False
    if name in _UNCLEAR:
        raise ValueError(f"{name} names several zones; give --timezone, such as {_UNCLEAR[name]}")
    if name in HOURS_AHEAD:
        return timezone(timedelta(hours=HOURS_AHEAD[name])), name in _ALSO_USED_ELSEWHERE
    if name == "GPST":
        return _GPS_TIME, False
    try:
        return find_zone(_WITH_SUMMER_TIME.get(frozenset(name.split("/")), name)), False
    except ValueError:
        if chosen:
            return chosen, False
        raise ValueError(
            f"the time zone {name[:40]!r} is not known; give --timezone, like Europe/Oslo or +01:00"
        ) from None
