"""`python -m glmlite`."""

import sys

from glmlite.cli import main

sys.exit(main())
