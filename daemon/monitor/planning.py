"""A site's source as a plan. Raises InputError, naming the key."""

from daemon.errors import InputError
from daemon.monitor.alarms.rules import read_rules
from daemon.monitor.plan import Plan
from daemon.site.parsing import parse_site
from daemon.site.sensors import Accelerometer
from daemon.site.source import SiteSource
from daemon.version import VERSION
from estimators.vibration import BadReference, Detector, Reference
from estimators.vibration.channels import known_names, order_by_name


def plan_site(source: SiteSource) -> Plan:
    site = parse_site(source.text, source.files)
    references, studies = {}, {}
    for name, sensor in site.sensors.items():
        if sensor.study:
            studies[name] = source.files[sensor.study].decode()
        if isinstance(sensor, Accelerometer):
            references[name] = [source.files[path] for path in sensor.reference]
            _check_references(f"sensors.{name}", sensor, references[name])
    return Plan(
        site=site.site.name,
        sensors=site.sensors,
        rules=read_rules(site),
        forecast=site.forecast,
        references=references,
        studies=studies,
        subscriptions=site.subscriptions,
        rotas=site.rotas,
        contacts=list(site.contacts),
        future_tolerance_s=site.site.future_tolerance,
        late_horizon_s=site.site.late_horizon,
        zone=site.site.zone,
        folders=[folder.notice for folder in site.folders],
        windows=site.windows,
        source=source,
        site_hash=source.digest(),
        version=VERSION,
        writes_influxdb=site.influxdb is not None,
    )


def _check_references(key: str, sensor: Accelerometer, contents: list[bytes]) -> None:
    references = []
    for path, content in zip(sensor.reference, contents, strict=True):
        try:
            references.append(reference := Reference.from_bytes(content))
        except BadReference as error:
            raise InputError(f"{key}.reference: {path}: {error}") from None
        if reference.rate_hz != sensor.rate_hz:
            raise InputError(f"{key}.rate_hz: {path} was learned at {reference.rate_hz:g} Hz")
        if reference.channels != len(sensor.channels):
            raise InputError(f"{key}.channels: {path} was learned on {reference.channels} channels")
    try:
        order_by_name(known_names(references), sensor.channels)
    except ValueError as error:
        raise InputError(f"{key}.channels: {error}") from None
    try:
        if len(references) > 1:
            Detector(references)
    except ValueError as error:
        raise InputError(f"{key}.reference: {error}") from None
