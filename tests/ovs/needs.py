from examples.ovs.demo import PROGRAMS
from tests.support import needs

REQUIRED = [needs.root, *(needs.program(*each) for each in PROGRAMS.items())]
