"""What a replay found, gathered in bounded memory."""

from collections import Counter, defaultdict, deque
from dataclasses import dataclass

from daemon.monitor.batches.stretch import Stretch
from daemon.monitor.events import (
    AlarmEvent,
    Event,
    ForecastEvent,
    KnockEvent,
    OutlierEvent,
    Output,
    PacketSeen,
    Reading,
    RezeroEvent,
    RiskEvent,
    SegmentResetEvent,
    VibrationEvent,
)
from daemon.wording import Highlights

_STORY_LINES, _ALARM_LINES = 20, 40


@dataclass
class SensorSummary:
    readings: int = 0
    resets: int = 0
    outliers: int = 0
    knocks: int = 0
    finals: int = 0
    first_final: float | None = None
    last: ForecastEvent | None = None
    last_final: ForecastEvent | None = None
    last_critical: ForecastEvent | None = None
    windows: int = 0
    indications: int = 0


class Summary:
    def __init__(self) -> None:
        self.sensors: defaultdict[str, SensorSummary] = defaultdict(SensorSummary)
        self.story: deque[Event] = deque(maxlen=_STORY_LINES)
        self.alarms: deque[AlarmEvent] = deque(maxlen=_ALARM_LINES)
        self.story_length = self.alarm_events = 0
        self.raised: Counter[str] = Counter()
        self._highlights = Highlights()

    def add(self, output: Output | Stretch) -> None:
        match output:
            case ForecastEvent() | SegmentResetEvent() | VibrationEvent():
                if output.sensor:
                    _count(self.sensors[output.sensor], output)
                    self._tell(output)
            case Stretch():
                self.sensors[output.sensor].readings += len(output.times)
            case Reading() | PacketSeen():
                self.sensors[output.sensor].readings += 1
            case AlarmEvent():
                self.alarms.append(output)
                self.alarm_events += 1
                self.raised[output.name] += output.state == "raised"
            case OutlierEvent(sensor=str(sensor)):
                self.sensors[sensor].outliers += 1
            case KnockEvent(sensor=str(sensor)):
                self.sensors[sensor].knocks += 1
                self._tell(output)
            case RezeroEvent() | RiskEvent():
                self._tell(output)

    def _tell(self, event: Event) -> None:
        if self._highlights.includes(event):
            self.story.append(event)
            self.story_length += 1


def _count(
    sensor: SensorSummary, event: ForecastEvent | SegmentResetEvent | VibrationEvent
) -> None:
    if isinstance(event, SegmentResetEvent):
        sensor.resets += 1
    elif isinstance(event, VibrationEvent):
        sensor.windows += 1
        sensor.indications += event.indication
    else:
        if event.state == "final":
            sensor.finals += not (sensor.last and sensor.last.state in ("final", "overdue"))
            sensor.first_final = event.time if sensor.first_final is None else sensor.first_final
            sensor.last_final = event
        if event.critical_time is not None:
            sensor.last_critical = event
        sensor.last = event
