"""Learn a vibration reference from the journal's own packets. Slow, so it runs in a worker."""

import logging
import math
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from daemon.errors import InputError
from daemon.monitor.decoding import Decoder
from daemon.monitor.inputs import Message
from daemon.monitor.plan import Plan
from daemon.monitor.tracks.vibration import Learning
from daemon.site.loading import SiteFile
from daemon.site.sensors import Accelerometer
from daemon.site.structure import read_structure
from daemon.store.journal import Journal
from estimators.vibration import UnusableData, learn_reference
from sensors.conditioning.packets import PacketAligner, Run
from sensors.readings import Packet

log = logging.getLogger("brinkwatch")

# Of a longer period, windows are taken at even steps, so that learning fits a gateway's memory.
_MOST_WINDOWS, _MOST_VALUES, _FEWEST_WINDOWS = 300, 40_000_000, 30
_TEMPERATURE_HOLDS_S = 3600.0


def learn(learning: Learning, plan: Plan, site_file: SiteFile, journal: Journal) -> bytes | str:
    """The reference, or the reason why there is none. A copy is kept beside all earlier ones."""
    sensor = plan.sensors[learning.sensor]
    assert isinstance(sensor, Accelerometer)
    if learning.widened:
        try:
            _keep(site_file, learning, learning.widened, "-widened")
        except (OSError, ValueError, OverflowError) as error:  # the journal keeps it all the same
            log.warning("%s: its widened reference has no file: %s", learning.sensor, error)
        return learning.widened
    try:
        structure = (
            read_structure(site_file.folder / sensor.structure) if sensor.structure else None
        )
        records = _windows(learning, sensor, _runs(learning, sensor, plan, journal))
        reference = learn_reference(
            [samples for _, samples in records],
            sensor.rate_hz,
            learning.window_samples,
            structure=structure,
            temperatures=[[_temperature(learning, end)] for end, _ in records],
            channel_names=sensor.channels,
        ).to_bytes()
        _keep(site_file, learning, reference)
    except (InputError, UnusableData, OSError) as error:
        return str(error)
    except Exception as error:  # it would fail again after every restart, and stop all alarms
        return repr(error)
    return reference


def _keep(site_file: SiteFile, learning: Learning, reference: bytes, ending: str = "") -> None:
    since = datetime.fromtimestamp(learning.since, UTC)
    path = (
        site_file.data_dir / "references" / f"{learning.sensor}-{since:%Y%m%dT%H%M%SZ}{ending}.npz"
    )
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(reference)


def _runs(learning: Learning, sensor: Accelerometer, plan: Plan, journal: Journal) -> Iterator[Run]:
    decoder, aligner = Decoder(plan), PacketAligner(sensor.rate_hz, len(sensor.channels))
    for entry in (each.input for each in journal.scan(journal.position_before(learning.since))):
        if entry.at > learning.until:
            break
        deliveries = decoder.decode(entry).deliveries if isinstance(entry, Message) else []
        for name, packet, node in deliveries:
            if name == learning.sensor and isinstance(packet, Packet):
                yield from aligner.push(packet.time, packet.samples, sensor.columns_of(node)).runs


def _windows(
    learning: Learning, sensor: Accelerometer, runs: Iterator[Run]
) -> list[tuple[float, np.ndarray]]:
    """Each window's end, and its [samples, channels] with a row of NaN at each gap."""
    length, channels = learning.window_samples, len(sensor.channels)
    most = max(min(_MOST_WINDOWS, _MOST_VALUES // (length * channels)), _FEWEST_WINDOWS)
    step = math.ceil((sensor.learn_for or 0) * sensor.rate_hz / length / most) or 1
    gap = np.full((1, channels), np.nan, np.float32)
    pieces: list[np.ndarray] = []
    windows, count = [], 0
    for run in runs:
        if not np.isfinite(run.samples).all():  # a node is silent
            continue
        pieces += [gap] * bool(run.missing_before and pieces)
        start = 0
        while start < len(run.samples):
            piece = run.samples[start : start + length - count % length]
            if count // length % step == 0:
                pieces.append(piece.astype(np.float32))
            start, count = start + len(piece), count + len(piece)
            if pieces and count % length == 0:
                windows.append((run.time + start / sensor.rate_hz, np.concatenate(pieces)))
                pieces = []
    return windows


def _temperature(learning: Learning, time: float) -> float:
    before = [each for each in learning.temperatures if 0 <= time - each[0] <= _TEMPERATURE_HOLDS_S]
    return max(before)[1] if before else math.nan
