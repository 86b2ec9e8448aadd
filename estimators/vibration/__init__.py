"""Damage detection from ambient vibration, by the subspace χ² test.

reference = learn_reference([healthy], rate_hz=20, window_samples=10_000)
for window in Detector([reference]).feed(later):
    print(window.statistic, window.threshold, window.indication)
"""

from estimators.vibration.archive import BadReference
from estimators.vibration.detector import Detector
from estimators.vibration.faults import ChannelFault
from estimators.vibration.indication import probability_of_indication, smallest_detectable_loss
from estimators.vibration.learning import learn_reference
from estimators.vibration.losses import Loss
from estimators.vibration.records import UnusableData
from estimators.vibration.reference import Discount, Mode, Reference
from estimators.vibration.structure import ModalStructure, Structure
from estimators.vibration.window import Window

__all__ = [
    "BadReference",
    "ChannelFault",
    "Detector",
    "Discount",
    "Loss",
    "ModalStructure",
    "Mode",
    "Reference",
    "Structure",
    "UnusableData",
    "Window",
    "learn_reference",
    "probability_of_indication",
    "smallest_detectable_loss",
]
