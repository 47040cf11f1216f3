"""`python -m glmlite`."""

import sys

from glmlite.cli import main

if __name__ == "__main__":
    sys.exit(main())
