"""From a model of a structure, and what was measured on it, to its risk and what to do about it.

study = SystemStudy(
    variables={"R": Random(distribution="lognormal", mean=6, cov=0.1), "S": 4},
    limit_states={"bar": "R - S"},
)
print(study.run().assessments[0].prior)
"""

from estimators.reliability.damage_size import DamageSizeStudy
from estimators.reliability.estimate import Estimate, reliability_index
from estimators.reliability.schema import ImpossibleStudy
from estimators.reliability.size_risks import DamageSizeResult
from estimators.reliability.system import SystemResult, SystemStudy
from estimators.reliability.variables import Random

__all__ = [
    "DamageSizeResult",
    "DamageSizeStudy",
    "Estimate",
    "ImpossibleStudy",
    "Random",
    "SystemResult",
    "SystemStudy",
    "reliability_index",
]
