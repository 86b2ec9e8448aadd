"""Carry out a backtest."""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path

from daemon.backtest.episodes import LEVELS
from daemon.backtest.findings import Findings
from daemon.backtest.report import backtest_document
from daemon.backtest.scores import DEFAULT_BUDGET, AssetScores, Budget
from daemon.backtest.study import plan_studies
from daemon.backtest.workers import Backtest
from daemon.cli.backtest_text import print_findings, print_json
from daemon.cli.compiling import prepare_kernels
from daemon.cli.console import err, long_progress
from daemon.cli.recordings import opened_recording
from daemon.errors import InputError
from daemon.overwriting import REPORT, check_output
from daemon.replay.playback import narrowed
from daemon.service.planning import load_plan
from daemon.site.loading import load_site
from daemon.site.quantities import some_of
from daemon.wording import Wording
from sensors.logs import LogOptions


@dataclass(frozen=True)
class Job:
    logs: list[Path]
    options: LogOptions
    site: Path
    budget: Budget
    failures: int
    seed: int
    cores: int | None
    report: Path | None
    as_json: bool


def read_budget(assignments: list[str]) -> Budget:
    budget = dict(DEFAULT_BUDGET)
    for text in sorted(assignments, key=lambda text: "=" in text):
        named, _, number = text.rpartition("=")
        levels = [level for level in LEVELS if named.strip() in ("", level)]
        try:
            if not (levels and 0 <= float(number) < math.inf):
                raise ValueError
        except ValueError:
            raise InputError(
                f"--budget: {text!r} is no number of false alarms a year; write it like 2, "
                f"or like watch=12 for one of the levels {', '.join(LEVELS)}"
            ) from None
        budget |= dict.fromkeys(levels, float(number))
    return budget


def run_job(job: Job) -> None:
    site_file = load_site(job.site)
    if job.report:
        check_output("--report", job.report, REPORT, [*job.logs, site_file.path])
    whole = load_plan(site_file)
    if not whole.rules:
        raise InputError(f"{site_file.path}: there is no [[alarms]] table to try; add a rule")
    with tempfile.TemporaryDirectory() as folder:
        with opened_recording(job.logs, job.options, site_file.site) as recording:
            plan, idle = narrowed(whole, recording, dated=not recording.axis.unit)
            if not plan.rules:
                raise InputError(f"{job.logs[0]}: it has no sensor that a rule of the site watches")
            studies = plan_studies(plan, recording, Path(folder), job.failures, job.seed)
        for study in (study for study in studies if study.history.last <= study.history.first):
            raise InputError(f"{job.logs[0]}: {study.asset} has readings of one time only")
        if idle:
            names = some_of(list(dict.fromkeys(idle)))
            err.print(f"note: rules are left out where the log lacks their sensors: {names}")
        prepare_kernels(plan)
        backtest = Backtest(studies, job.cores)
        with long_progress("Backtesting", sum(study.readings for study in studies)) as report:
            outcomes = backtest.outcomes(report)
    assets = [AssetScores(*each, job.budget) for each in zip(studies, outcomes, strict=True)]
    wording = Wording(recording.axis, job.options.timezone or plan.zone)
    findings = Findings(plan, assets, job.budget, job.seed, wording)
    (print_json if job.as_json else print_findings)(findings)
    if job.report:
        backtest_document(findings).write(job.report)
        err.print(f"Wrote {job.report}")
