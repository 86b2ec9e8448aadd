"""From a model of a structure, and what was measured on it, to its risk and what to do about it.

study = SystemStudy(
    variables={"R": {"distribution": "lognormal", "mean": 6, "cov": 0.1}, "S": 4},
    limit_states={"bar": "R - S"},
)
print(study.run().assessments[0].prior)

A study's arguments are the keys of its study file, with a dict for each table.
"""

from estimators.reliability.damage_size import DamageSizeStudy
from estimators.reliability.estimate import Estimate, reliability_index
from estimators.reliability.life_cycle import LifeCycleResult, LifeCycleStudy
from estimators.reliability.schema import ImpossibleStudy
from estimators.reliability.service_life import ServiceLifeResult, ServiceLifeStudy
from estimators.reliability.size_risks import DamageSizeResult
from estimators.reliability.system import SystemResult, SystemStudy

__all__ = [
    "DamageSizeResult",
    "DamageSizeStudy",
    "Estimate",
    "ImpossibleStudy",
    "LifeCycleResult",
    "LifeCycleStudy",
    "ServiceLifeResult",
    "ServiceLifeStudy",
    "SystemResult",
    "SystemStudy",
    "reliability_index",
]
