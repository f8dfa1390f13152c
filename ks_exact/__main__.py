"""``python -m ks_exact script.py``: run a program with SciPy's KS tests patched."""

import importlib.util
import os
import runpy
import sys

import ks_exact

_USAGE = """\
usage: python -m ks_exact script.py [argument ...]
       python -m ks_exact -m module [argument ...]

Run a program with scipy.stats.kstest, ks_1samp and ks_2samp replaced by those of
ks_exact. Worker processes that start a new interpreter are not patched.

For a demonstration, run python -m ks_exact.demo"""


def _main() -> None:
    match sys.argv[1:]:
        case ["-h" | "--help", *_]:
            print(_USAGE)
        case ["-m", module, *arguments]:
            ks_exact.patch_scipy()  # before the search imports the module's package
            if importlib.util.find_spec(module) is None:
                sys.exit(f"python -m ks_exact: no module named {module!r}")
            sys.argv[1:] = arguments
            runpy.run_module(module, run_name="__main__", alter_sys=True)
        case [script, *arguments] if not script.startswith("-"):
            if not os.path.exists(script):
                sys.exit(f"python -m ks_exact: no file named {script!r}")
            ks_exact.patch_scipy()
            sys.argv[1:] = arguments
            if not sys.flags.safe_path:  # a script imports from its own folder
                sys.path[0] = os.path.dirname(os.path.realpath(script))
            runpy.run_path(os.path.abspath(script), run_name="__main__")
        case _:
            sys.exit(_USAGE)


if __name__ == "__main__":
    _main()
