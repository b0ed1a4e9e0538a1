"""Python imports this as it starts, if this folder is on PYTHONPATH. It gives the stand-in its driver."""

import os

import host_build

if os.environ.get("STAND_IN_DRIVER") != "absent":
    host_build.load_driver()
