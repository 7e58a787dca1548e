"""``python -m qmart`` is the ``qmart`` command."""

import sys

from qmart.cli import main

if __name__ == "__main__":
    sys.exit(main())
