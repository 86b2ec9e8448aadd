"""Random sites, each with a log in which most readings are ordinary and the rest are anything."""

import numpy as np

from daemon.monitor.planning import plan_site
from daemon.site.source import SiteSource
from sensors.readings import Batch
from sensors.times import rfc3339
from tests.sites import HEAD, THERMOMETER, rule, sensor

START, STEP_S = 1_800_000_000.0, 60.0
_THERMAL = 'thermal = { sensor = "t", reference = 0, per_degree = 0.01 }'


def troubled_site(seed, rows=800):
    """A plan, and its readings as one batch."""
    rng = np.random.default_rng(seed)
    assets = {f"a{n}": [f"s{n}{k}" for k in range(rng.integers(1, 4))] for n in range(2)}
    tables, records, patience = "", {}, rng.permutation(["100 s", "3 min", "1 h"])
    for asset, names in assets.items():
        shared = _movement(rng, rows)
        for name in names:
            silent_after = rng.choice(patience, p=[0.8, 0.1, 0.1])
            tables += sensor(name, _keys(rng, rows), asset, silent_after=silent_after)
            records[name] = _as_measured(
                rng, shared if rng.random() < 0.6 else _movement(rng, rows)
            )
        tables += "".join(_rule(rng, f"r{n}", asset, len(names), rows) for n in range(3))
    if rng.random() < 0.3:
        tables += THERMOMETER + sensor("warmed", _THERMAL, "a1", silent_after="1 h")
        tables += sensor("prism", 'components = ["e", "n"]', "a0", silent_after="1 h")
        records |= {n: _as_measured(rng, _movement(rng, rows)) for n in ("t", "prism.e", "prism.n")}
        tables += sensor("relative", 'relative_to = ["s00"]', "a1", silent_after="1 h")
        records |= {n: _as_measured(rng, _movement(rng, rows)) for n in ("warmed", "relative")}
    if rng.random() < 0.2:
        hour = rng.integers(10, 24)
        tables += f'[[windows]]\nname = "blast"\nstart = "{hour}:10"\nend = "{hour}:50"\n'
    return plan_site(SiteSource(HEAD + tables)), _logged(rng, records, rows)


def _moment(rng, rows):
    return rfc3339(START + STEP_S * int(rng.integers(rows)))


def _keys(rng, rows):
    keys = [
        "range = [-30, 30]",
        'stuck_after = "30 min"',
        'spike = "0.5 mm"',
        'step = "2 mm"',
        "missing = [99]",
        "calibration = { polynomial = [0.25, -1.5, 0.01] }",
        f"rezero = [{_moment(rng, rows)}]",
        'forecast = { model = "paper" }',
    ]
    return "\n".join(key for key in keys if rng.random() < 0.15)


def _condition(rng, sensors, rows):
    over, size = rng.choice(["5 min", "1 h", "3 h"]), rng.choice([0.5, 2, 10])
    velocity = f'when = "velocity"\nabove = "{size} mm/h"\nover = "{over}"'
    shares = {
        velocity: 0.3,
        f'{velocity}\ndirection = "decreasing"': 0.05,
        f'{velocity}\nfit = "robust"': 0.02,
        f'when = "displacement"\nabove = "{size / 4} mm"\nsince = {_moment(rng, rows)}': 0.2,
        f'when = "value"\nabove = "{size / 4} cm"': 0.1,
        f'when = "value"\nbelow = "{-size} mm"': 0.1,
        'when = "forecast"\nwithin = "1 h"': 0.23,
    }
    return f"{rng.choice([*shares], p=[*shares.values()])}\nvotes = {rng.integers(1, sensors + 1)}"


def _rule(rng, name, asset, sensors, rows):
    keys, other = _condition(rng, sensors, rows), _condition(rng, sensors, rows)
    if rng.random() < 0.25:
        parts = ", ".join(f"{{ {', '.join(each.splitlines())} }}" for each in (keys, other))
        keys = f'when = "{rng.choice(["all", "any"])}"\nconditions = [{parts}]'
    keys += "".join(f'\n{key}_delay = "10 min"' for key in ("on", "off") if rng.random() < 0.3)
    return rule(name, rng.choice(["watch", "warning", "evacuate"]), keys, asset)


def _movement(rng, rows):
    share = np.arange(rows) / rows
    moved = rng.choice([0, 1, 3]) * share
    if rng.random() < 0.3:
        moved += 4 / (1 + np.exp(-80 * (share - rng.random())))
    if rng.random() < 0.2:
        moved += -np.log(1.005 - share.clip(rng.uniform(0.8, 0.95))) * 2
    if rng.random() < 0.3:
        moved += 0.1 * np.sin(np.arange(rows) * 2 * np.pi / rng.choice([24, 96]))
    return rng.choice([-1, 1]) * (moved - moved[0])


def _as_measured(rng, moved):
    values = moved + rng.normal(0, rng.choice([0.002, 0.02]), len(moved))
    values = values.round(rng.choice([1, 2, 3, 9]))
    for at in rng.integers(len(values), size=rng.integers(4)):
        match rng.integers(6):
            case 0:
                values[at] += rng.choice([0.3, 5, 500])
            case 1:
                values[at:] -= rng.choice([0.4, values[at]])
            case 2:
                values[at : at + 50] = values[at]
            case 3:
                values[at : at + rng.integers(1, 9)] = 99
            case _:
                values[at : at + rng.choice([1, 2, 80])] = np.nan
    return values


def _logged(rng, records, rows):
    outage = np.ones(rows, bool)
    for at in rng.integers(rows, size=rng.integers(3)):
        outage[at : at + rng.choice([2, 70])] = False
    times, sensors, values = [], [], []
    for number, (name, own) in enumerate(records.items()):
        kept = np.flatnonzero(np.isfinite(own) & (outage | (rng.random() < 0.2)))
        late = rng.integers(0, 20, len(kept)) * (rng.random() < 0.3 and "." not in name)
        times.append(START + STEP_S * kept + late)
        sensors.append(np.full(len(kept), number))
        values.append(own[kept])
    batch = Batch(list(records), *map(np.concatenate, (times, sensors, values)))
    return batch.only(batch.times.argsort(kind="stable"))
