"""The stand-in under CuPy's name. The environment shapes the machine:

STAND_IN_GPUS             how many
STAND_IN_MULTIPROCESSORS  of each
STAND_IN_MEMORY           bytes that each can really give, though it reports plenty
STAND_IN_FAULT            "compiler" for no NVRTC, "results" for wrong ones
STAND_IN_SANITIZE         build with the address and undefined-behaviour sanitizers
"""

import os
from functools import partial

from cuda_on_host.machine import Machine
from cuda_on_host.runners import Shim

machine = Machine(
    partial(Shim, sanitize="STAND_IN_SANITIZE" in os.environ),
    gpus=int(os.environ.get("STAND_IN_GPUS", 1)),
    multiprocessors=int(os.environ.get("STAND_IN_MULTIPROCESSORS", 1)),
    memory=int(os.environ.get("STAND_IN_MEMORY", 2**40)),
    fault=os.environ.get("STAND_IN_FAULT"),
)


def __getattr__(name):
    return getattr(machine, name)
