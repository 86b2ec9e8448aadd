"""Pieces of site files, and records to feed them."""

import math
from functools import cache

import numpy as np

from estimators.vibration import learn_reference
from estimators.vibration.simulation import Chain

HEAD = '[site]\nname = "test"\n[mqtt]\nurl = "mqtt://127.0.0.1:1"\n'
BRIDGE = Chain()
WINDOW_SAMPLES = 5000


def sensor(name, keys="", asset="slope", unit="mm", silent_after="10 min"):
    return (
        f'[sensors.{name}]\nasset = "{asset}"\nunit = "{unit}"\n'
        f'silent_after = "{silent_after}"\n{keys}\n'
    )


def rule(name, level, keys, asset="slope"):
    return f'[[alarms]]\nname = "{name}"\nasset = "{asset}"\nlevel = "{level}"\n{keys}\n'


def fast(level="warning", keys="", name="fast"):
    """Trips on a millimetre in ten seconds."""
    return rule(name, level, f'when = "velocity"\nabove = "6 mm/min"\nover = "10 s"\n{keys}')


def moved(level="evacuate", keys="", name="moved", since="2020-01-01", asset="slope"):
    """Trips at 50 mm."""
    condition = f'when = "displacement"\nabove = "50 mm"\nsince = {since}\n{keys}'
    return rule(name, level, condition, asset)


THERMOMETER = sensor("t", 'kind = "temperature"', unit="°C")
COLLAPSE = rule(
    "collapse",
    "evacuate",
    'when = "forecast"\nwithin = "5 min"\nprobability = 0.5\naction = "Close the road"',
)
DAMAGE = rule("damage", "warning", 'when = "vibration"\nwindows = 3\nof = 4', asset="bridge")


def deck(keys='reference = "deck.npz"', name="deck", silent_after="30 d"):
    keys = f'kind = "acceleration"\nchannels = ["a1", "a2", "a3", "a4"]\nrate_hz = 20\n{keys}'
    return sensor(name, keys, asset="bridge", unit="g", silent_after=silent_after)


@cache
def bridge_reference():
    healthy = BRIDGE.accelerations(np.random.default_rng(100), 40 * WINDOW_SAMPLES)
    return learn_reference([healthy], BRIDGE.rate_hz, WINDOW_SAMPLES).to_bytes()


def failing_slope(failure_s=1200, seed=0):
    """(second, millimetres) up to ten seconds before the failure."""
    noise = np.random.default_rng(seed).normal(0, 0.002, failure_s)
    return [(t, -20 * math.log(1 - t / failure_s) + float(noise[t])) for t in range(failure_s - 10)]


def contact(name, via, keys):
    return f'[contacts.{name}]\nvia = "{via}"\n{keys}\n'


def subscription(*contacts, keys="", name="duty"):
    return f'[[subscriptions]]\nname = "{name}"\ncontacts = {list(contacts)}\n{keys}\n'
