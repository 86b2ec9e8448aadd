import math

from daemon.monitor.events import ForecastEvent, Reading
from daemon.replay.hindsight import Hindsight

HOUR, DAY = 3600, 86400
FAILURE = 933 * DAY


def hindsight_of(forecasts):
    """Daily readings, hourly for the last two days. Forecasts are (days left, state, onset)."""
    hindsight = Hindsight(FAILURE, in_cycles=False)
    for time in [*range(0, FAILURE - 2 * DAY, DAY), *range(FAILURE - 2 * DAY, FAILURE, HOUR)]:
        hindsight.add(Reading(time, "slope", "a", 0.0, 0.0))
    for days, state, onset in forecasts:
        start = onset and FAILURE - onset * DAY
        time = FAILURE - days * DAY
        hindsight.add(ForecastEvent(time, "slope", "a", state, "", math.inf, segment_start=start))
    return hindsight


def test_leads_span_the_last_acceleration_down_to_the_last_readings():
    surge = [(500, "final", 600), (450, "quiet", None)]
    hindsight = hindsight_of([*surge, (8, "accelerating", 15), (3, "final", 20), (0.1, "final", 1)])
    leads = hindsight.leads("a")
    assert [lead / HOUR for lead in leads] == [336, 168, 96, 48, 24, 12, 6, 3, 1]
    states = [score.forecast.state for score in hindsight.scores("a", leads)]
    assert states[:4] == ["quiet", "accelerating", "accelerating", "final"]
    assert hindsight.stand_downs["a"] == 1


def test_a_failure_that_was_never_seen_coming_is_scored_close_to_it():
    leads = hindsight_of([(5, "quiet", None)]).leads("a")
    assert (leads[0], leads[-1]) == (30 * DAY, HOUR)
