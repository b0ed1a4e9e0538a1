"""Python imports this as it starts, if this folder is on PYTHONPATH. STAND_IN_DRIVER=absent leaves the driver out."""

import os
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

if os.environ.get("STAND_IN_DRIVER") != "absent":
    from cuda_on_host.building import load_driver

    load_driver()
