"""A site file on disk as a monitor's plan, and its studies made ready to run."""

from collections.abc import Callable

from daemon.errors import InputError
from daemon.monitor.inputs import Prepared
from daemon.monitor.plan import Plan
from daemon.monitor.planning import plan_site
from daemon.monitor.tracks.risk import Preparation
from daemon.site.fields import require_extra
from daemon.site.loading import SiteFile, blaming
from daemon.site.sensors import Accelerometer, ScalarSensor, Sensor


def load_plan(site_file: SiteFile) -> Plan:
    source = site_file.source()
    with blaming(site_file.path):
        plan = plan_site(source)
        for name, study in plan.studies.items():
            sensor = plan.sensors[name]
            _check_study(f"sensors.{name}.study: {sensor.study}", sensor, study)
        for name, sensor in plan.sensors.items():
            origin = sensor.source if isinstance(sensor, ScalarSensor) else None
            if origin and origin.wire_format.needs:
                require_extra(f"sensors.{name}.source.format", *origin.wire_format.needs)
    return plan


def _check_study(key: str, sensor: Sensor, study: str) -> None:
    from daemon.studies.live import live_kind  # most sites have no study, and need not load it

    try:
        needs_vibration = live_kind(study) == "vibration"
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if needs_vibration != isinstance(sensor, Accelerometer):
        needed = "an accelerometer" if needs_vibration else "a sensor that reports a damage size"
        raise InputError(f"{key}: this kind of study belongs on {needed}")


def prepared(due: Preparation, clock: Callable[[], float]) -> Prepared:
    from daemon.studies.live import prepare  # most sites have no study, and need not load it

    try:
        content = prepare(due.study, due.reference)
    except Exception as error:  # it would fail again after every restart, and stop all alarms
        refusal = str(error) if isinstance(error, InputError) else repr(error)
        return Prepared(clock(), due.sensor, due.key, refusal=refusal)
    return Prepared(clock(), due.sensor, due.key, content)
