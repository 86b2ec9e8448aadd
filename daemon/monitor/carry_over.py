"""The one place that decides what a monitor keeps through a reload, a restart or an upgrade.

A part keeps its state if it is still there, perhaps under a new name, and its basis is the same.
Any other starts again by itself, and may ask to be rebuilt from the stored readings.
"""

from collections.abc import Iterable, Iterator, Mapping

from daemon.monitor.monitor import Monitor, Retired
from daemon.monitor.parts import Basis, Key, Part, Saved
from daemon.monitor.plan import Plan
from sensors.conditioning.datum import Datum

Names = Mapping[str, str]
"""Today's names, by the former ones."""


def carry_over(plan: Plan, saved: Iterable[Saved]) -> Monitor:
    # Twice through, so that a large checkpoint need not be in memory beside its monitor.
    saved = list(saved) if isinstance(saved, Iterator) else saved
    known, old_rules = _sensors_and_rules(saved)
    monitor = Monitor(plan)
    names = {was: name for was, name in plan.renamed.items() if was in known and name not in known}
    rules = monitor.reconciler.renamed_rules = _renamed_rules(monitor, old_rules, names)
    gone = known - names.keys() - plan.sensors.keys()
    lost, unclaimed = {part.key: part for part in monitor.parts}, []
    for each in saved:
        part = lost.get(_renamed(each.key, names, rules))
        if part and _load(monitor, part, each, names):
            del lost[part.key]
        elif each.lasting:
            unclaimed.append(each)
    _retire(monitor, unclaimed, gone)
    finish(monitor, lost.values())
    return monitor


def finish(monitor: Monitor, lost: Iterable[Part]) -> None:
    """Once every part that can be has been loaded."""
    _bring_back(monitor)
    for part in lost:
        if part.on_loss:
            part.on_loss()
    monitor.faults.find_lost()


def take_mirrored(monitor: Monitor, changes: int, saved: Iterable[Saved]) -> None:
    """Lasting parts from their mirror, if that is newer, or their own state could not be read."""
    newer, plan = changes > monitor.state.lasting_changes, monitor.plan
    unread = {part.key for part, _ in monitor.unrestored}
    if not newer and not unread:
        return
    old = {each.key: each for each in saved}
    for part in monitor.parts:
        if part.lasting and (newer or part.key in unread):
            _load(monitor, part, old.get(part.key), plan.renamed)
    if newer:
        monitor.state.lasting_changes = changes
        known = {key[1] for key in old if key[0] == "sensor"}
        _retire(monitor, old.values(), known - plan.sensors.keys())
    finish(monitor, ())


def _sensors_and_rules(saved: Iterable[Saved]) -> tuple[set[str], dict[Key, Saved]]:
    sensors, rules = set(), {}
    for each in saved:
        if each.key[0] == "sensor":
            sensors.add(each.key[1])
        elif _is_rule(each.key):
            rules[each.key] = each
    return sensors, rules


def _is_rule(key: Key) -> bool:
    return key[0] == "rule" and len(key) == 2


def _load(monitor: Monitor, part: Part, saved: Saved | None, names: Names) -> bool:
    if saved is None or _with_names(saved.basis, names) != part.basis:
        return False
    try:
        state = part.read(saved)
        for field in part.by_sensor:
            items = ((names.get(name, name), item) for name, item in getattr(state, field).items())
            setattr(state, field, {n: item for n, item in items if n in monitor.plan.sensors})
        part.load(state)
    except Exception as error:  # whatever is wrong with one part, the others must go on
        monitor.unrestored.append((part, str(error)))
        return False
    return True


def _with_names(basis: Basis, names: Names) -> Basis:
    if not names:
        return basis
    return Basis(basis.settings, tuple(names.get(name, name) for name in basis.sensors))


def _renamed(key: Key, sensors: Names, rules: Names) -> Key:
    match key:
        case ("sensor", name, part):
            return "sensor", sensors.get(name, name), part
        case ("rule", rule):
            return "rule", rules.get(rule, rule)
        case ("rule", rule, path, name, part):
            return "rule", rules.get(rule, rule), path, sensors.get(name, name), part
    return key


def _renamed_rules(monitor: Monitor, old: Mapping[Key, Saved], names: Names) -> dict[str, str]:
    """A rule that has gone is a new one that differs only in its asset's name, or in its own."""
    plan, today = monitor.plan, {p.key[1]: p.basis for p in monitor.parts if _is_rule(p.key)}
    new = {rule: basis for rule, basis in today.items() if ("rule", rule) not in old}
    renamed = {}
    for key, saved in old.items():
        if key[1] in today:
            continue
        basis, (cause, level, _, _, name) = _with_names(saved.basis, names), key[1].split("/")
        assets = (plan.asset_of(sensor) for sensor in basis.sensors if sensor in plan.sensors)
        moved = ("/".join((cause, level, asset, "", name)) for asset in assets)
        alike = (rule for rule, its_basis in new.items() if its_basis == basis)
        if heir := next((rule for rule in (*moved, *alike) if rule in new), None):
            renamed[key[1]] = heir
            del new[heir]
    return renamed


def _retire(monitor: Monitor, saved: Iterable[Saved], gone: set[str]) -> None:
    kept: dict[str, list[Saved]] = {name: [] for name in sorted(gone)}
    for each in saved if gone else ():
        if each.key[0] == "sensor" and each.key[1] in gone and each.lasting:
            kept[each.key[1]].append(each)
    alarms = [a for a in monitor.open_alarms.alarms.values() if a.finding.level != "fault"]
    for name, parts in kept.items():
        had = [f"the open alarm {a.finding.name}" for a in alarms if name in a.finding.sensors]
        had += ["a displacement's origin"] * any(map(has_origin, parts))
        if had:
            monitor.faults.state.vanished[name] = " and ".join(had)
        monitor.retired = Retired(monitor.retired.sensors | {name: parts})
        monitor.note_lasting_change()


def has_origin(saved: Saved) -> bool:
    state = saved.state
    origins = (
        state.origins
        if isinstance(state, Datum)
        else isinstance(state, dict) and state.get("origins")
    )
    return bool(origins)


def _bring_back(monitor: Monitor) -> None:
    """For a sensor that is in the site file again, or whose `was` came only later."""
    retired, plan = monitor.retired.sensors, monitor.plan
    for former in list(retired):
        if track := monitor.tracks.get(plan.renamed.get(former, former)):
            saved = {each.key[2]: each for each in retired.pop(former)}
            if track.suspended:
                saved.pop("service", None)
            for part in track.parts():
                _load(monitor, part, saved.get(part.key[2]), plan.renamed)
            track.rebuild()
            monitor.faults.state.vanished.pop(former, None)
            monitor.note_lasting_change()
