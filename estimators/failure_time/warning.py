"""What becomes of a `final` forecast when later fits stop confirming it.

Fits often break down just before a collapse, and at a steady high speed they put failure off
again and again. So only slowing withdraws a warning, and only speeding up prolongs it.
"""

from dataclasses import dataclass, replace

from estimators.failure_time.forecast import Forecast

# Multiples of the warning's speed: below the first it has slowed, above the second sped up.
# Not round, or quantised speeds would tie with them and rounding would decide.
_STILL_FAST = 0.4987
_FASTER = 1.2031
_NO_FASTER = 1.0013
# A forecast is spent when overdue by this share of the acceleration that it was drawn from.
_OVERDUE_SHARE_OF_SEGMENT = 1 / 8
# Fits at a level speed may put failure off by this share of that time.
_PUT_OFF = 0.8


@dataclass(frozen=True)
class Term:
    """How long a warning may last, unless the ground gets faster than `speed`."""

    speed: float
    overdue_by: float
    spent_at: float

    @classmethod
    def of(cls, final: Forecast) -> "Term":
        assert final.t_f is not None
        assert final.segment_start is not None
        late = _OVERDUE_SHARE_OF_SEGMENT * (final.t_f - final.segment_start)
        return cls(abs(final.velocity or 0.0), final.t_f + _PUT_OFF * late, final.t_f + late)


@dataclass(frozen=True)
class Warned:
    """The last `final` fit that was accepted, and the speed then, leaving out a slip."""

    forecast: Forecast
    sustained_speed: float
    term: Term

    @classmethod
    def by(cls, final: Forecast, sustained_speed: float, term: Term | None = None) -> "Warned":
        return cls(final, min(sustained_speed, abs(final.velocity or 0.0)), term or Term.of(final))


def uphold(
    warning: Warned | None, fresh: Forecast, sustained_speed: float, warned: bool
) -> tuple[Warned | None, Forecast]:
    """The warning to remember, and the forecast to issue.

    Args:
        warning: Unless it was withdrawn.
        fresh: What the readings now say by themselves.
        sustained_speed: The speed of late, leaving out a slip.
        warned: Whether the last forecast issued was `final` or `overdue`.
    """
    if warning is None:
        return (Warned.by(fresh, sustained_speed) if fresh.state == "final" else None), fresh
    old, term = warning.forecast, warning.term
    speed, old_speed = abs(fresh.velocity or 0.0), abs(old.velocity or 0.0)
    agrees = fresh.t_f is not None and old.probability_by(fresh.t_f) < 0.95
    changed = not _STILL_FAST * old_speed < speed < _FASTER * old_speed
    if fresh.state == "final" and fresh.t_f is not None and (agrees or changed):
        if not _STILL_FAST * term.speed < speed < _NO_FASTER * term.speed:
            return Warned.by(fresh, sustained_speed), fresh
        if fresh.t_f < term.overdue_by:
            return Warned.by(fresh, sustained_speed, term), fresh
    spent = fresh.time > term.spent_at
    # The end of a slip is no slowing.
    usual = old_speed if spent else warning.sustained_speed
    fast = warned if fresh.velocity is None else speed > _STILL_FAST * usual
    if not fast and fresh.state == "quiet":
        return None, replace(fresh, reason="movement has slowed")
    if not fast and fresh.state == "unknown":
        # One glitch can both reset a segment and spoil its velocity, so wait for the next.
        return warning, fresh
    return warning, _after_expiry(fresh) if spent else _standing(old, fresh, agrees)


def during_jump(standing: Forecast, velocity: float, ahead: Forecast | None) -> Forecast:
    """Until a jump is explained, it may bring a warning forward, but it puts nothing off.

    Args:
        standing: The last forecast, at the present time.
        velocity: Of the jump.
        ahead: What follows at the least, if the jump is movement.
    """
    if standing.t_f is None:
        reason = "a sudden jump: the next readings will show whether the ground has moved"
        return Forecast(standing.time, "unknown", reason, velocity=velocity)
    if standing.velocity and velocity / standing.velocity > 1:
        standing = replace(standing, velocity=velocity)
    if standing.state != "final":
        return standing
    if ahead and ahead.t_f is not None and standing.t_f is not None and ahead.t_f < standing.t_f:
        return replace(ahead, state="final", reason="jumped ahead since the gate passed")
    return _overdue_if_late(standing)


def _overdue_if_late(forecast: Forecast) -> Forecast:
    if forecast.t_f is None or forecast.time < forecast.t_f:
        return forecast
    reason = "past the forecast time and still moving fast"
    return replace(forecast, state="overdue", reason=reason, t_f_high=None)


def _standing(warning: Forecast, fresh: Forecast, agrees: bool) -> Forecast:
    held = replace(warning, time=fresh.time, velocity=fresh.velocity, reset=fresh.reset)
    held = _overdue_if_late(held)
    if held.state == "overdue":
        return held
    if fresh.state == "final":
        return fresh
    if agrees:
        return replace(fresh, state="final", reason="still speeding up since the gate passed")
    return replace(held, reason="still moving fast, so the last forecast stands")


def _after_expiry(fresh: Forecast) -> Forecast:
    if fresh.state in ("accelerating", "unknown"):
        return fresh
    reason = "long past the forecast time, and still moving fast"
    return Forecast(fresh.time, "unknown", reason, velocity=fresh.velocity)
