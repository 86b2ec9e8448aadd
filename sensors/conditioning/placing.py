"""Where a known jump lies, once readings have been added or voided around it."""

from collections.abc import Callable

from sensors.conditioning.datum import Jump, Raw
from sensors.conditioning.rezeroing import Rezeros
from sensors.conditioning.scale import Scale


def place_jumps(
    scale: Scale, last: Raw, raw: Raw, rezeros: Rezeros | None, is_void: Callable[[Raw], bool]
) -> None:
    """Moves a jump between these two readings, if that is where it now belongs.

    Left across a gap that has been filled, it would swallow the gap's true movement, and the
    readings after the step would stand apart from both their neighbours.
    """
    for jump in [j for j in scale.datum.jumps if last.time < j.after.time]:
        before, after = jump.before, jump.after
        pruned = (last.time < before.time and not is_void(before)) or (
            raw.time > after.time and not is_void(after)
        )
        if raw.time <= before.time or pruned:
            continue
        if jump.declared and rezeros and rezeros.has_time(before.time, after.time):
            is_here = rezeros.has_time(last.time, raw.time)
        else:
            size = scale.calibrated(after) - scale.calibrated(before)
            share = (scale.calibrated(raw) - scale.calibrated(last)) / size if size else 0.0
            is_here = share >= 0.5 or raw.time >= after.time
        if is_here:
            scale.remove_jump(jump)
            scale.add_jump(Jump(last, raw, jump.declared))
