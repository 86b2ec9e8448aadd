"""A rain-triggered plan on sixteen years of the Cleveland Corral landslide, as published."""

import csv
import time
from datetime import date, timedelta
from itertools import pairwise

from tests.commands import json_lines
from tests.shared_data import shared_data
from tests.sites import HEAD, rule, sensor

DAY = timedelta(days=1)
COLUMNS = {
    "rain": "mid_precipitation_mm_mid_R",
    "head": "mid_shallow_piezometer_cm_mid_P1",
    "wire": "mid_downslope_extensometer_cm_mid_E2_B",
}
WET = 'when = "total", above = "100 mm", over = "7 d", deadband = 0'
FAST = 'when = "velocity", above = "1.05 cm/d", over = "1 d", deadband = 0'


def instrument(name, keys, unit):
    return sensor(name, f'column = "{COLUMNS[name]}"\n{keys}', unit=unit, silent_after="36 h")


PLAN = (
    instrument("rain", 'kind = "rain"\nreports = "counter"', "mm")
    + instrument("head", 'kind = "other"', "cmH2O")
    + instrument("wire", 'rezero = ["10-01"]', "cm")
    + rule("wet", "watch", WET.replace(", ", "\n"))
    + rule("high", "watch", 'when = "value"\nabove = "8 kPa"\ndeadband = 0')
    + rule("both", "warning", f'when = "all"\nconditions = [{{ {WET} }}, {{ {FAST} }}]')
)


def onsets(verdicts):
    """The days on which a condition begins to hold. Those of no verdict are left out."""
    return [day for (_, before), (day, now) in pairwise(verdicts.items()) if now and not before]


def test_the_episodes_are_those_of_a_plain_calculation(tmp_path):
    log = shared_data("no-failure/cleveland-corral-rain.csv")
    rows = list(csv.DictReader(log.read_text("utf-8-sig").splitlines()[3:]))
    rain, head, wire = (
        {date(*time.strptime(r["date"], "%m/%d/%Y")[:3]): float(r[key]) for r in rows if r[key]}
        for key in COLUMNS.values()
    )
    so_far, highest = {}, {}
    for day, count in rain.items():
        water_year = (day + 92 * DAY).year  # the counter starts again on 1 October
        highest[water_year] = max(highest.get(water_year, 0.0), count)
        so_far[day] = sum(highest.values())
    wet = {
        day: any(round(total - so_far.get(day - n * DAY, total), 6) >= 100 for n in range(1, 8))
        for day, total in so_far.items()
    }
    wet = {day: is_wet for day, is_wet in wet.items() if is_wet or day - 7 * DAY in rain}
    fast = {
        day: abs(at - wire[day - DAY]) >= 1.05 and (day.month, day.day) != (10, 1)
        for day, at in wire.items()
        if day - DAY in wire
    }
    expected = {
        "wet": onsets(wet),
        "high": onsets({day: cm * 0.0980665 >= 8 for day, cm in head.items()}),
        "both": onsets({day: wet[day] and fast.get(day, False) for day in wet}),
    }
    (tmp_path / "site.toml").write_text(HEAD + PLAN)
    alarms = json_lines(
        "replay", log, "--site", tmp_path / "site.toml", type="alarm", state="raised"
    )
    for name, days in expected.items():
        assert len(days) > 3
        assert [a["time"][:10] for a in alarms if a["name"] == name] == [str(day) for day in days]
