"""`python -m pcc_ik_ros.cli`."""

import sys

from pcc_ik_ros.cli.main import main

sys.exit(main())
