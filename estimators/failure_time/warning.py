"""What becomes of a `final` forecast when later fits stop confirming it.

Fits often break down just before a collapse, so only slowing withdraws a warning.
"""

from dataclasses import replace

from estimators.failure_time.forecast import Forecast

# The ground has slowed once its speed is below this share of that at the last `final` fit.
_STILL_FAST = 0.5
# A forecast is spent when overdue by this share of the acceleration that it was drawn from.
_OVERDUE_SHARE_OF_SEGMENT = 1 / 3


def uphold(
    warning: Forecast | None, fresh: Forecast, warned: bool
) -> tuple[Forecast | None, Forecast]:
    """The warning to remember, and the forecast to issue.

    Args:
        warning: The last `final` fit, if not withdrawn.
        fresh: What the readings now say by themselves.
        warned: Whether the last forecast issued was `final` or `overdue`.
    """
    if fresh.state == "final":
        return fresh, fresh
    if warning is None or warning.t_f is None or warning.segment_start is None:
        return None, fresh
    if fresh.velocity is None:
        fast = warned
    else:
        fast = abs(fresh.velocity) > _STILL_FAST * abs(warning.velocity or 0.0)
    if not fast and fresh.state != "accelerating":
        # One glitch can both reset a segment and spoil its velocity, so wait for the next.
        if fresh.state == "unknown":
            return warning, fresh
        return None, replace(fresh, reason="movement has slowed")

    held = replace(warning, time=fresh.time, velocity=fresh.velocity, reset=fresh.reset)
    late = fresh.time - warning.t_f
    if late < 0:
        return warning, replace(held, reason="still moving fast, so the last forecast stands")
    if late < _OVERDUE_SHARE_OF_SEGMENT * (warning.t_f - warning.segment_start):
        reason = "past the forecast time and still moving fast"
        return warning, replace(held, state="overdue", reason=reason, t_f_high=None)
    if fresh.state == "quiet":
        reason = "long past the forecast time, and still moving fast"
        return warning, replace(fresh, state="unknown", reason=reason)
    return warning, fresh
