"""Blocking, policies and failures on the virtual clock. docs/studies.md is the manual.

result = traffic("nsfnet.yaml", load=[180, 240], mix=RequestClass("lsc", bidirectional=True))
"""

from gmplsd.study.errors import StudyError
from gmplsd.study.stepping import Simulation
from gmplsd.study.strategy import Link, Slot
from gmplsd.study.studies import failures, traffic
from gmplsd.study.workload import RequestClass

__all__ = ["Link", "RequestClass", "Simulation", "Slot", "StudyError", "failures", "traffic"]
