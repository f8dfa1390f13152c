"""Print the papers' tables, exactly and at any size: ``python -m ks_exact.tables``."""

from ._inference.tables import main as _main

if __name__ == "__main__":
    _main()
