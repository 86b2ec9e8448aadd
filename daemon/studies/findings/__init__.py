"""A study's result in a person's words, the same in the terminal and in the report."""

from daemon.studies.findings.damage_size import damage_size_findings
from daemon.studies.findings.life_cycle import life_cycle_findings
from daemon.studies.findings.parts import Findings
from daemon.studies.findings.service_life import service_life_findings
from daemon.studies.findings.system import system_findings
from daemon.studies.reading import AnyStudy
from estimators.reliability import (
    DamageSizeResult,
    DamageSizeStudy,
    LifeCycleResult,
    LifeCycleStudy,
    ServiceLifeResult,
    ServiceLifeStudy,
    SystemResult,
    SystemStudy,
)


def findings_of(study: AnyStudy, result: object) -> Findings:
    match study, result:
        case SystemStudy(), SystemResult():
            return system_findings(study, result)
        case DamageSizeStudy(), DamageSizeResult():
            return damage_size_findings(study, result)
        case LifeCycleStudy(), LifeCycleResult():
            return life_cycle_findings(study, result)
        case ServiceLifeStudy(), ServiceLifeResult():
            return service_life_findings(study, result)
    raise TypeError("the result is of another kind of study")
