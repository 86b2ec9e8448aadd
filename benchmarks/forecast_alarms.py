"""Replay example rules: alarms a sensor-year where ground held, warning times where it failed.

python -m benchmarks.forecast_alarms
"""

import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from benchmarks.forecast_records import DAY, achoma, ground_that_held, kabasan

YEAR = 365.25 * DAY
RULES = {
    "collapse": 'within = "5 min"\nprobability = 0.5',
    "day-left": 'within = "1 d"\nprobability = 0.25',
    "month-left": 'within = "30 d"\nprobability = 0.5',
    "early-look": 'within = "30 d"\nprobability = 0.25\ngate = false',
}
# Forecasts depend on no unit, so one stands for all the records'.
SITE = """
[site]
name = "benchmark"
[mqtt]
url = "mqtt://127.0.0.1:1883"
[sensors.gauge]
asset = "slope"
unit = "mm"
silent_after = "1000 d"
""" + "".join(
    f'[[alarms]]\nname = "{name}"\nasset = "slope"\nlevel = "warning"\nwhen = "forecast"\n'
    f'action = "Look"\n{keys}\n'
    for name, keys in RULES.items()
)


def raised(record):
    """When each rule was raised, by its name."""
    with tempfile.TemporaryDirectory() as folder:
        site, log = Path(folder, "site.toml"), Path(folder, "log.csv")
        site.write_text(SITE)
        readings = zip(record.times.tolist(), record.values.tolist(), strict=True)
        log.write_text("time,gauge\n" + "".join(f"{time},{value}\n" for time, value in readings))
        command = [Path(sys.executable).with_name("brinkwatch"), "replay", log, "--site", site]
        lines = subprocess.check_output([*command, "--time-unit", "s", "--json"], text=True)
    times = defaultdict(list)
    for event in map(json.loads, lines.splitlines()):
        if event["type"] == "alarm" and event["state"] == "raised":
            times[event["name"]].append(event["time"])
    return times


def lead(seconds):
    return f"{seconds / DAY:.0f} d" if seconds > DAY else f"{seconds / 60:.1f} min"


def main():
    print("rules:", " | ".join(RULES))
    held = ground_that_held()
    crack_meters = [record for record in held if record.name.startswith("zion")]
    slopes = [record for record in held if not record.name.startswith("zion")]
    for name, records in (("crack meters", crack_meters), ("creeping slopes", slopes)):
        years = sum(record.times[-1] for record in records) / YEAR
        alarms = [raised(record) for record in records]
        rates = [sum(len(each[rule]) for each in alarms) / years for rule in RULES]
        print(f"{name}, {years:.1f} sensor-years:", " | ".join(f"{rate:.2f}" for rate in rates))
    for record in [*kabasan(), achoma()]:
        alarms = raised(record)
        first = [
            lead(record.failure - alarms[rule][0]) if alarms[rule] else "none" for rule in RULES
        ]
        print(f"{record.name}, first raised before failure:", " | ".join(first))


if __name__ == "__main__":
    main()
