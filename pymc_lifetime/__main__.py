"""``python -m pymc_lifetime`` is the same as ``pymc-lifetime``."""

import sys

from pymc_lifetime.cli import main

if __name__ == "__main__":
    sys.exit(main())
