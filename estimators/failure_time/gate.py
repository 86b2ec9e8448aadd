"""The gate: when an acceleration's time of failure is sure enough to be called `final`."""

from estimators.failure_time.forecast import State
from estimators.failure_time.model import Acceleration

# Once passed, the gate is this much wider for as long as the speed goes on rising.
_SLACK = 1.5
# Until it is so many times as fast or as long as every surge that stopped, an acceleration must be
# within this share of its end. Few surges are forecast so near to failure, and every failure is.
_FASTER, _LONGER, _LAST_SHARE = 2.003, 1.903, 0.115


def gate(
    acceleration: Acceleration, cv_critical: float, share_left: float, passed: bool
) -> tuple[State, str]:
    """The state and its reason.

    Args:
        share_left: The forecast time left, over the time since the onset.
        passed: Whether a warning stands, and the speed has risen since.
    """
    doubt = _doubt(acceleration, cv_critical, share_left, passed)
    reason = f"speeding up, {f'but {doubt}' if doubt else 'and the time of failure has converged'}"
    if acceleration.precedent:
        ratio = acceleration.precedent.faster
        figure = f"{ratio:.2g}" if ratio < 10 else f"{ratio:.0f}"
        reason += f"; {figure} times as fast as the fastest surge that stopped"
    return ("accelerating" if doubt else "final"), reason


def _doubt(
    acceleration: Acceleration, cv_critical: float, share_left: float, passed: bool
) -> str | None:
    if not acceleration.cv < cv_critical * (_SLACK if passed else 1):
        return "the time of failure is still uncertain"
    if passed:
        return None
    known = acceleration.precedent
    if known and known.faster < _FASTER and known.longer < _LONGER and share_left > _LAST_SHARE:
        return "it could still stop"
    return acceleration.doubt
