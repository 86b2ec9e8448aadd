"""Learn a vibration reference from the journal's own packets. Slow, so it runs in a worker."""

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
from sensors.conditioning.packets import PacketAligner
from sensors.readings import Packet


def learn(learning: Learning, plan: Plan, site_file: SiteFile, journal: Journal) -> bytes | str:
    """The reference, or the reason why there is none. A copy is kept beside all earlier ones."""
    sensor = plan.sensors[learning.sensor]
    assert isinstance(sensor, Accelerometer)
    try:
        structure = (
            read_structure(site_file.folder / sensor.structure) if sensor.structure else None
        )
        record = _record(learning, sensor, plan, journal)
        reference = learn_reference(
            [record], sensor.rate_hz, learning.window_samples, structure=structure
        ).to_bytes()
        since = datetime.fromtimestamp(learning.since, UTC)
        path = site_file.data_dir / "references" / f"{learning.sensor}-{since:%Y%m%dT%H%M%SZ}.npz"
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(reference)
    except (InputError, UnusableData, OSError) as error:
        return str(error)
    except Exception as error:  # it would fail again after every restart, and stop all alarms
        return repr(error)
    return reference


def _record(learning: Learning, sensor: Accelerometer, plan: Plan, journal: Journal) -> np.ndarray:
    """[samples, channels], with a row of NaN at each gap."""
    decoder, aligner = Decoder(plan), PacketAligner(sensor.rate_hz, len(sensor.channels))
    gap = np.full((1, len(sensor.channels)), np.nan, np.float32)
    pieces = [gap]
    for _, entry in journal.scan(journal.position_before(learning.since)):
        if entry.at > learning.until:
            break
        deliveries = decoder.decode(entry).deliveries if isinstance(entry, Message) else []
        for name, packet, node in deliveries:
            if name == learning.sensor and isinstance(packet, Packet):
                for run in aligner.push(packet.time, packet.samples, sensor.columns_of(node)).runs:
                    pieces += [gap] * bool(run.missing_before) + [run.samples.astype(np.float32)]
    return np.concatenate(pieces)
