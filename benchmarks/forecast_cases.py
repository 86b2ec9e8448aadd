"""Print the forecasts for Achoma, and the accuracy of critical times on Virkler's cracks.

python -m benchmarks.forecast_cases
"""

import numpy as np

from benchmarks.forecast_records import DAY, achoma, virkler
from estimators.failure_time import Forecaster, ForecastSettings
from estimators.failure_time.history import unpooled
from estimators.failure_time.velocity import inverse_velocity_t_f

ACHOMA_DAYS = (77, 83, 86, 90)
CRACK_LENGTHS_MM = (12, 16, 22, 30, 40)


def standing(record, times, **settings):
    """The forecast that stands at each of `times`."""
    forecaster = Forecaster(ForecastSettings(**settings))
    latest = []
    for time, value in zip(record.times, record.values, strict=True):
        forecaster.update(time, value)
        latest.append(forecaster.latest)
    return [latest[index - 1] for index in np.searchsorted(record.times, times, side="right")]


def day(time):
    return "none" if time is None or np.isnan(time) else f"{time / DAY:.0f}"


def print_achoma():
    record, times = achoma(), np.array(ACHOMA_DAYS) * DAY
    print(f"Achoma failed on day {day(record.failure)}; forecasts on days {ACHOMA_DAYS}")
    for model in ("calibrated", "paper"):
        cells = [
            f"{f.state} {day(f.t_f)} ({day(f.t_f_low)} to {day(f.t_f_high)})" if f.t_f else f.state
            for f in standing(record, times, model=model)
        ]
        print(f"  {model}:", " | ".join(cells))
    bins = unpooled(record.times, record.values)
    lines = [inverse_velocity_t_f(bins[record.times <= time], 0.0) for time in times]
    print("  inverse velocity, whole record:", " | ".join(map(day, lines)))


def print_virkler(**settings):
    """On the even-numbered specimens, which had no part in choosing the fatigue prior."""
    ratios = []
    for record in virkler()[1::2]:
        times = record.times[np.searchsorted(record.values, CRACK_LENGTHS_MM)]
        issued = standing(record, times, critical_value=record.values[-1], **settings)
        stated = [(f.critical_time_low, f.critical_time, f.critical_time_high) for f in issued]
        ratios.append((np.array(stated, dtype=float).T - times) / (record.failure - times))
    low, median, high = np.nan_to_num(ratios, nan=np.inf).transpose(1, 0, 2)
    cells = zip(np.median(median, axis=0), np.mean((low <= 1) & (high >= 1), axis=0), strict=True)
    print(f"  {settings}:", " | ".join(f"{ratio:.2f}, {held:.0%}" for ratio, held in cells))


def main():
    print_achoma()
    print(f"Virkler, at {CRACK_LENGTHS_MM} mm: forecast / true cycles left, and coverage")
    print_virkler(material="fatigue")
    print_virkler(material="metal")
    print_virkler(model="paper")


if __name__ == "__main__":
    main()
