"""Labs for the tests of an NMS. docs/testing.md is the manual.

with start_lab("metro.yaml") as lab:
    r1 = lab.connect("r1")          # an ncclient manager
    lab.fail_link("x1", "to-x2")
"""

from gmplsd.lab.directory import Access
from gmplsd.testing.lab import Lab, LabError, start_lab

__all__ = ["Access", "Lab", "LabError", "start_lab"]
