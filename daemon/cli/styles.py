"""Colours in the terminal. They only add to the words, which say it all."""

from daemon.monitor.events import AlarmEvent, Event, ForecastEvent, VibrationEvent

_LEVELS = {
    "evacuate": "bold white on red",
    "warning": "bold red",
    "watch": "yellow",
    "fault": "magenta",
}
_STATES = {"accelerating": "yellow", "final": "red", "overdue": "red"}


def style_of(event: Event) -> str:
    match event:
        case AlarmEvent() if event.active:
            return _LEVELS[event.level]
        case ForecastEvent():
            return _STATES.get(event.state, "")
        case VibrationEvent() if event.indication:
            return "yellow"
    return ""
