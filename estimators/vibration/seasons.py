"""Widening a reference as seasons pass, without letting slow damage become normal.

Quiet windows are gathered by their position along the environment's line. Enough of them in a
place that is new make a season, against which later windows there are tested. Three things keep
damage out:

- Nothing is gathered while windows are being indicated, and what had been is dropped.
- A season is learned once, and never revised.
- A season must lie where the *first* records foretold, within their doubt. So small steps cannot
  add up, however many seasons there are.

Only a person's word adds a season that fails these.
"""

from dataclasses import replace

import numpy as np
import scipy
from msgspec import Struct

from estimators.vibration.arrays import Floats, symmetric
from estimators.vibration.environment import find_wander
from estimators.vibration.normal import Normal, Season
from estimators.vibration.reference import Reference
from estimators.vibration.robust import ModalFit
from estimators.vibration.window import Window

MOST_SEASONS, MOST_ACCEPTED = 48, 16
# A season needs so many windows, over so long. No more are kept.
FEWEST_WINDOWS, SHORTEST_S, MOST_WINDOWS = 36, 3 * 86_400.0, 96
# Seasons are this many daily swings apart, or at least this share of a frequency.
APART, LEAST_APART = 1.5, 0.005
# So many indications among the last so many windows stop the gathering.
UNREST, UNREST_AMONG = 3, 24
# A person's word covers at most the last so many windows, and needs so many indications.
RECENT, FEWEST_ACCEPTED = 200, 5


class _Seen(Struct, array_like=True):
    time: float
    change: list[float]
    temperature: float | None
    indicated: bool


class Gathered(Struct):
    recent: list[_Seen] = []
    by_place: dict[int, list[_Seen]] = {}


def gather(
    gathered: Gathered, reference: Reference, window: Window, time: float
) -> Reference | None:
    """Takes in a window that `reference` judged. Returns a wider reference, if it makes one."""
    fit, found = reference._fit, window._measurement
    if not isinstance(fit, ModalFit) or found is None:
        return None
    seen = _Seen(time, found.change.tolist(), window._temperature, window.indication)
    gathered.recent = [*gathered.recent[1 - RECENT :], seen]
    if sum(each.indicated for each in gathered.recent[-UNREST_AMONG:]) >= UNREST:
        gathered.by_place = {}
        return None
    normal = fit.normal
    is_clear = np.all(np.diag(found.covariance) < 10 * np.diag(normal.error))
    if (
        window.indication
        or window.faults
        or not is_clear
        or (place := _new_place(normal, found.change)) is None
    ):
        return None
    windows = gathered.by_place.setdefault(place, [])
    if len(windows) < MOST_WINDOWS and (
        not windows or abs(time - windows[-1].time) >= SHORTEST_S / MOST_WINDOWS / 2
    ):
        windows.append(seen)
    if len(windows) < FEWEST_WINDOWS or abs(time - windows[0].time) < SHORTEST_S:
        return None
    season = _season(normal, gathered.by_place.pop(place))
    return _with(reference, fit, season) if _was_foretold(normal, season) else None


def accept(gathered: Gathered, reference: Reference) -> Reference:
    """With the recently indicated windows as a healthy season. Raises ValueError if it cannot."""
    fit = reference._fit
    if not isinstance(fit, ModalFit):
        raise ValueError(
            "only a robust reference of format 2 can take in a season; learn a new one"
        )
    if sum(season.accepted for season in fit.normal.seasons) >= MOST_ACCEPTED:
        raise ValueError(f"the reference has taken in {MOST_ACCEPTED} already; learn a new one")
    windows = _last_unrest(gathered.recent)
    if (count := sum(each.indicated for each in windows)) < FEWEST_ACCEPTED:
        raise ValueError(
            f"it needs {FEWEST_ACCEPTED} recently indicated windows to learn from, and has {count}"
        )
    gathered.recent, gathered.by_place = [], {}
    return _with(reference, fit, replace(_season(fit.normal, windows), accepted=True))


def _last_unrest(recent: list[_Seen]) -> list[_Seen]:
    """From the first to the last of the latest indications that follow each other closely."""
    flagged = np.flatnonzero([each.indicated for each in recent])
    spells = np.split(flagged, np.flatnonzero(np.diff(flagged) > 4) + 1)
    spell = next((each for each in spells[::-1] if len(each) >= FEWEST_ACCEPTED), spells[-1])
    return recent[spell[0] : spell[-1] + 1] if len(spell) else []


def _new_place(normal: Normal, change: Floats) -> int | None:
    learned = [season for season in normal.seasons if not season.accepted]
    if normal.environment is None or len(learned) >= MOST_SEASONS:
        return None
    apart, position = max(APART * normal.environment.swing, LEAST_APART), normal.position(change)
    place = round(position / apart)
    return None if any(round(each.position / apart) == place for each in learned) else place


def _season(normal: Normal, windows: list[_Seen]) -> Season:
    changes = np.array([each.change for each in windows])
    mean, usual = changes.mean(axis=0), normal.error + normal.wander
    centred, position = changes - mean, normal.position(mean)
    known = [each.temperature for each in windows if each.temperature is not None]
    temperature = None
    if (environment := normal.environment) is not None:
        positions = environment.position(centred, usual)
        centred = centred - np.outer(positions, environment.direction)
        if environment.thermometer and len(known) == len(windows):
            temperature = float(np.mean(known))
    # Windows of one spell of weather are not independent, so a quarter of them is counted.
    error = usual * min(1, 4 / len(windows)) + find_wander(centred, usual)
    return Season(mean, symmetric(error), position, temperature)


def _was_foretold(normal: Normal, season: Season) -> bool:
    """By the first season alone. The new one's own wander is no excuse, and must be small too."""
    first, usual = normal.seasons[0], normal.error + normal.wander
    departure = normal.discounted(season.change, usual / FEWEST_WINDOWS, first, season.temperature)
    covariance = departure.own + departure.shared - normal.wander * (1 - 4 / FEWEST_WINDOWS)
    distance = departure.change @ np.linalg.solve(covariance, departure.change)
    is_steady = np.trace(np.linalg.solve(usual, season.error)) < len(usual)
    return bool(is_steady and distance < scipy.special.chdtri(max(len(usual) - 1, 1), 0.01))


def _with(reference: Reference, fit: ModalFit, season: Season) -> Reference:
    normal = replace(fit.normal, seasons=(*fit.normal.seasons, season))
    return replace(reference, _fit=replace(fit, normal=normal))
