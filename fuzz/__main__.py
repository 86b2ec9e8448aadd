"""Fuzz one group of parsers: python -m fuzz TARGET [SECONDS] [FOLDER]. Needs atheris.

A target is a module here with `seeds()`, `WORDS` and `check(data)`, which may raise nothing.
SECONDS are processor time. FOLDER keeps the corpus from run to run, and each input that crashed,
took 20 s or passed 1 GB. `python -m fuzz TARGET FILE` runs one such input again.
"""

import importlib
import os
import sys
import time
import traceback
from pathlib import Path

TARGETS = ("logs", "workbooks", "payloads", "settings", "mqtt")
LIMITS = ["-max_len=8192", "-timeout=20", "-rss_limit_mb=1024", "-malloc_limit_mb=1024"]


def main(name: str, seconds: str = "600", folder: str = "build/fuzz") -> None:
    if Path(seconds).is_file():
        importlib.import_module(f"fuzz.{name}").check(Path(seconds).read_bytes())
        return
    import atheris

    with atheris.instrument_imports(include=["daemon", "estimators", "sensors"]):
        target = importlib.import_module(f"fuzz.{name}")
    home = Path(folder, name)
    (home / "corpus").mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds()):
        (home / "corpus" / f"seed{number}").write_bytes(seed)
    escaped = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in target.WORDS)
    (home / "words").write_text("".join(f'"{word}"\n' for word in escaped))
    started, runs, crashes = time.process_time(), 0, set()

    def run(data: bytes) -> None:
        nonlocal runs
        runs += 1
        try:
            target.check(data)
        except Exception as error:  # the run goes on, to find the next one too
            last = traceback.extract_tb(error.__traceback__)[-1]
            place = f"crash-{Path(last.filename).stem}-{last.lineno}-{type(error).__name__}"
            if place not in crashes:
                crashes.add(place)
                (home / place).write_bytes(data)
                traceback.print_exc()
        if (used := time.process_time() - started) > float(seconds):
            print(f"{name}: {runs:,} inputs in {used:.0f} s, {len(crashes)} crashes", flush=True)
            os._exit(bool(crashes))  # libFuzzer would take any other way out for a crash

    options = [*LIMITS, f"-dict={home}/words", f"-artifact_prefix={home}/", f"{home}/corpus"]
    atheris.Setup([sys.argv[0], *options], run)
    atheris.Fuzz()


if len(sys.argv) < 2 or sys.argv[1] not in TARGETS:
    sys.exit(f"{__doc__}\nTargets: {', '.join(TARGETS)}")
main(*sys.argv[1:])
