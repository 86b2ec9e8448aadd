"""Whatever people and power cuts do, in any order, an evacuation follows the ground alone."""

import tempfile
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from daemon.monitor.events import AlarmEvent
from tests.gateway import Gateway
from tests.sites import contact, moved, sensor, subscription
from tests.sites import rule as alarm_rule

LIMIT_MM, SLIP_MM, ESCALATE_S = 50, 30, 300
CONTACTS = ["first", "second", "third"]
MM_IN = {"mm": 1, "cm": 10, "m": 1000}
SENSOR = st.sampled_from([0, 1])


@dataclass
class Instrument:
    name: str
    position: float
    was: str | None = None
    unit: str = "mm"
    zero: float = 0.0
    travel: float = 0.0
    suspended: bool = False

    def table(self, asset):
        keys = f"calibration = {{ factor = {1 / MM_IN[self.unit]}, zero = {self.zero} }}\n"
        keys += f'was = "{self.was}"' if self.was else ""
        return sensor(self.name, keys, asset, self.unit, silent_after="30 d")


class Story(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder, self.numbers = tempfile.TemporaryDirectory(), count()
        self.instruments = [Instrument("a", 120.0), Instrument("b", -700.0)]
        self.asset, self.rule_name, self.subscription = "slope", "moved", "duty"
        self.may_evacuate, self.reset_ids = False, set()
        self.site = Gateway(Path(self.folder.name), self.tables())
        self.report()

    def teardown(self):
        self.site.kill()
        self.folder.cleanup()

    def tables(self):
        slip = f'when = "velocity"\nabove = "{SLIP_MM} mm/min"\nover = "1 min"'
        return (
            "".join(each.table(self.asset) for each in self.instruments)
            + moved(name=self.rule_name, asset=self.asset)
            + alarm_rule("slip", "evacuate", slip, self.asset)
            + "".join(contact(name, "mqtt", f'topic = "{name}"') for name in CONTACTS)
            + subscription(
                *CONTACTS,
                keys=f'levels = ["evacuate"]\nescalate_after = "{ESCALATE_S} s"',
                name=self.subscription,
            )
        )

    def evacuations(self):
        alarms = self.site.store.history.open_alarms()
        return [alarm for alarm in alarms if alarm.level == "evacuate"]

    def report(self):
        self.site.read(60, **{each.name: each.position + each.travel for each in self.instruments})
        if any(each.travel >= LIMIT_MM and not each.suspended for each in self.instruments):
            assert any(alarm.cause == "displacement" for alarm in self.evacuations())
            assert self.site.level(self.asset) == "evacuate"

    @rule()
    def stay_still(self):
        self.report()

    @rule(index=SENSOR, distance=st.sampled_from([3, 21, 40]))
    def move(self, index, distance):
        self.report()
        instrument = self.instruments[index]
        instrument.travel += distance
        self.may_evacuate |= instrument.travel >= LIMIT_MM or distance >= SLIP_MM
        self.report()
        if distance >= SLIP_MM and not instrument.suspended:
            assert any(alarm.name == "slip" for alarm in self.evacuations())

    @rule(index=SENSOR, zero=st.sampled_from([0, 120, -3000]), unit=st.sampled_from(list(MM_IN)))
    def recalibrate(self, index, zero, unit):
        self.instruments[index].zero, self.instruments[index].unit = zero, unit
        self.site.reload(self.tables())

    @rule(what=st.sampled_from([0, 1, "asset", "rule_name", "subscription"]), killed=st.booleans())
    def rename(self, what, killed):
        name = f"name{next(self.numbers)}"
        if isinstance(what, int):
            self.instruments[what].was, self.instruments[what].name = (
                self.instruments[what].name,
                name,
            )
        else:
            setattr(self, what, name)
        if killed:
            self.site.kill()
        (self.site.start if killed else self.site.reload)(self.tables())

    @rule(how=st.sampled_from(["kill", "stop", "damage"]))
    def restart(self, how):
        (self.site.stop if how == "stop" else self.site.kill)()
        if how == "damage":
            self.site.path.write_bytes(b"")
        self.site.start()

    @rule(pruned=st.booleans())
    def finish_rebuilds(self, pruned):
        if pruned:
            self.site.store.database.change(
                "DELETE FROM readings WHERE time < ?", self.site.now - 90
            )
        self.site.rebuild()

    @rule(index=SENSOR)
    def change_service(self, index):
        instrument = self.instruments[index]
        assert (
            self.site.command("resume" if instrument.suspended else "suspend", instrument.name)
            is None
        )
        instrument.suspended = not instrument.suspended

    @precondition(evacuations)
    @rule(action=st.sampled_from(["acknowledge", "reset", "override", "shelve"]))
    def answer(self, action):
        alarm, keys = self.evacuations()[0], {"comment": "why", "until": self.site.now + 60}
        refusal = self.site.command(
            action.replace("override", "reset"), alarm.id, override=action == "override", **keys
        )
        assert bool(refusal) == {"shelve": True, "override": False}.get(action, bool(refusal))
        if not refusal and action in ("reset", "override"):
            self.reset_ids.add(alarm.id)

    @precondition(evacuations)
    @rule()
    def leave_unanswered(self):
        waiting = [alarm.id for alarm in self.evacuations() if not alarm.acknowledged]
        self.site.wait(ESCALATE_S * (len(CONTACTS) - 1))
        for alarm in waiting:
            assert {n.contact for n in self.site.told if n.alarm.id == alarm} == set(CONTACTS)

    @invariant()
    def evacuations_need_movement_and_end_only_by_a_reset(self):
        told = [event for event in self.site.events if isinstance(event, AlarmEvent)]
        raised = {alarm.id for alarm in told if alarm.level == "evacuate"}
        assert self.may_evacuate or not raised
        assert {alarm.id for alarm in self.evacuations()} == raised - self.reset_ids
        assert not {alarm.cause for alarm in told} & {
            "internal",
            "lost_state",
            "vanished",
            "rebuild",
        }


TestStory = Story.TestCase
TestStory.settings = settings(max_examples=30, stateful_step_count=30)
