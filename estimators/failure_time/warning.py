"""What becomes of a `final` forecast when later fits stop confirming it.

Fits often break down just before a collapse, and at a steady high speed they put failure off
again and again. So only slowing withdraws a warning, and only speeding up moves it beyond its own
interval.
"""

from dataclasses import replace

from estimators.failure_time.forecast import Forecast

# Multiples of the warning's speed: below the first it has slowed, above the second sped up.
# Not round, or quantised speeds would tie with them and rounding would decide.
_STILL_FAST = 0.4987
_FASTER = 1.2031
# A forecast is spent when overdue by this share of the acceleration that it was drawn from.
_OVERDUE_SHARE_OF_SEGMENT = 1 / 3


def uphold(
    warning: Forecast | None, fresh: Forecast, warned: bool
) -> tuple[Forecast | None, Forecast]:
    """The warning to remember, and the forecast to issue.

    Args:
        warning: The last `final` fit that was accepted, if not withdrawn.
        fresh: What the readings now say by themselves.
        warned: Whether the last forecast issued was `final` or `overdue`.
    """
    if warning is None or warning.t_f is None or warning.segment_start is None:
        return (fresh if fresh.state == "final" else None), fresh
    speed, warning_speed = abs(fresh.velocity or 0.0), abs(warning.velocity or 0.0)
    fast = warned if fresh.velocity is None else speed > _STILL_FAST * warning_speed
    agrees = fresh.t_f is not None and warning.probability_by(fresh.t_f) < 0.95
    if fresh.state == "final" and (agrees or speed > _FASTER * warning_speed or not fast):
        return fresh, fresh
    if not fast and fresh.state == "quiet":
        return None, replace(fresh, reason="movement has slowed")
    if not fast and fresh.state == "unknown":
        # One glitch can both reset a segment and spoil its velocity, so wait for the next.
        return warning, fresh
    late = fresh.time - warning.t_f
    spent = late > _OVERDUE_SHARE_OF_SEGMENT * (warning.t_f - warning.segment_start)
    return warning, _after_expiry(fresh) if spent else _standing(warning, fresh, agrees)


def _standing(warning: Forecast, fresh: Forecast, agrees: bool) -> Forecast:
    held = replace(warning, time=fresh.time, velocity=fresh.velocity, reset=fresh.reset)
    if warning.t_f is not None and fresh.time >= warning.t_f:
        reason = "past the forecast time and still moving fast"
        return replace(held, state="overdue", reason=reason, t_f_high=None)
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
