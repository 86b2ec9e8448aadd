"""What an engineer does at the terminal about contacts: checking, swapping, changing a secret."""

import os
import time
from pathlib import Path

import pytest

from daemon.cli.check import check
from daemon.cli.duty import swap
from daemon.cli.notify import notify
from daemon.cli.run import reload
from daemon.errors import InputError
from daemon.site.environment import parse, read_variable
from tests import delivery_run
from tests.inside import Inside
from tests.receivers import HttpReceiver
from tests.servers import MqttPeer, eventually
from tests.sites import HEAD, contact, subscription
from tests.telling import RULES, SLOPE


def test_evacuations_get_through_failing_contacts_and_kills(tmp_path):
    assert delivery_run.run(tmp_path, rounds=6, kills=1, seed=1, quick=True)["working"]


def test_a_swap_outlasts_a_restart_and_is_in_the_trail_and_in_check(tmp_path, broker, capsys):
    with HttpReceiver() as hook, MqttPeer(broker) as peer:
        tables = "".join(
            contact(n, "webhook", f'url = "{hook.url}/{n}"') for n in ("usual", "other")
        )
        tables += '[rotas.engineer]\ncontacts = ["usual"]\nsince = 2026-01-05\nevery = "7 d"\n'
        tables += subscription("engineer", keys='levels = ["evacuate"]')
        daemon = Inside(tmp_path / "site", broker, SLOPE + RULES + tables)
        with daemon:
            swap(daemon.site, "engineer", "chief", "other", until="1 d")
        with pytest.raises(InputError, match="no contact 'typo'"):
            swap(daemon.site, "engineer", "chief", "typo")
        with daemon:
            peer.publish(daemon.topic("data", "a"), {"time": time.time(), "value": 35})
            eventually(lambda: hook.requests)
    check(daemon.site, offline=True)
    lines = daemon.ask(
        lambda store: [each for each in store.audit.lines() if each.kind == "command"]
    )
    assert [request.path for request in hook.requests] == ["/other"]
    assert {"action": "swap", "contact": "other", "by": "chief"}.items() <= lines[0].details.items()
    assert "On duty as engineer: other, until" in capsys.readouterr().out


def test_check_names_the_hours_at_which_only_a_siren_would_be_told(tmp_path, capsys):
    tables = contact("sms", "webhook", 'url_env = "X"') + subscription(
        "sms", keys='hours = "06:00-22:00"'
    )
    tables += contact("siren", "mqtt", 'topic = "t"\non_raise = "1"\non_clear = "0"')
    (tmp_path / "site.toml").write_text(
        HEAD + SLOPE + RULES + tables + subscription("siren", name="s")
    )
    check(tmp_path, offline=True)
    report = capsys.readouterr().out
    assert "an evacuation of slope would reach nobody 22:00-06:00 every day" in report
    assert "if the way to sms failed, no other person would be told" in report
    assert "no test_every proves the way to sms" in report
    assert "even a fault switches siren on" in report


def test_a_reload_takes_new_secrets_and_says_when_it_cannot(tmp_path, broker, monkeypatch):
    with HttpReceiver() as hook, MqttPeer(broker) as peer:
        tables = SLOPE + RULES + contact("hook", "webhook", 'url_env = "HOOK"')
        daemon = Inside(
            tmp_path / "site", broker, tables + subscription("hook", keys='levels = ["watch"]')
        )
        secrets = daemon.folder / "secrets.env"
        secrets.write_text(f"HOOK={hook.url}/old\n")
        monkeypatch.setenv("HOOK", f"{hook.url}/old")  # as systemd does at the start
        with daemon:
            secrets.write_text("# nothing\n")
            with pytest.raises(InputError, match=r"not reloaded.*HOOK is not set"):
                reload(daemon.site)
            secrets.write_text(f'HOOK="{hook.url}/new"\n')
            reload(daemon.site)
            eventually(lambda: daemon.alarms(cause="reload", state="returned"))
            peer.publish(daemon.topic("data", "a"), {"time": time.time(), "value": 15})
            eventually(lambda: hook.requests)
            notify(daemon.site)
    assert [request.path for request in hook.requests] == ["/new", "/new"]


def test_secrets_are_read_as_systemd_reads_them():
    text = (
        "# A=1\n;B=2\nC=a b#c  \n D = 'x\\y'\nE=\"q\\\"\\n\nF=g\"\nG=a\\\nb\nH=it's\r\nbroken\nI=\n"
    )
    assert parse(text) == {
        "C": "a b#c",
        "D": "x\\y",
        "E": 'q"\\n\nF=g',
        "G": "ab",
        "H": "it's",
        "I": "",
    }


def test_a_secrets_file_that_may_not_be_read_is_named_unless_systemd_has_read_it(
    tmp_path, monkeypatch
):
    def forbidden(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "read_text", forbidden)
    with pytest.raises(InputError, match=r"may not read .*secrets\.env"):
        read_variable("key_env", "SOME_SECRET", tmp_path)
    monkeypatch.setitem(os.environ, "SOME_SECRET", "x")
    assert read_variable("key_env", "SOME_SECRET", tmp_path) == "x"
