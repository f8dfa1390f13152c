"""Regenerate the tables of the Lilliefors laws.

    python -m ks_exact._generate.regenerate

The defaults give the shipped file. Run it again after an interruption to resume.
"""

from pathlib import Path
from typing import Any

import numpy as np

from .._laws.fitted import tables
from .._laws.fitted.families import FAMILIES
from . import evidence, fit, jobs, lower_end


def main(arguments: list[str] | None = None) -> None:
    parser = jobs.command_line(__doc__)
    parser.add_argument("--output", type=Path, default=tables.PATH, help="the file")
    options = parser.parse_args(arguments)
    plans = {
        name: {
            n: evidence.plan(family, n, options.seed, options.effort)
            for n in evidence.sizes(family)
        }
        for name, family in FAMILIES.items()
    }
    work = [
        job for by_size in plans.values() for own in by_size.values() for job in own
    ]
    results = jobs.run(work, options.folder, options.workers)
    arrays: dict[str, Any] = {}
    for name, by_size in plans.items():
        print(f"Fitting the law for {name!r}", flush=True)
        found = {n: evidence.gather(own, results) for n, own in by_size.items()}
        arrays[f"{name}_spline"] = fit.spline_table(FAMILIES[name], found)
        arrays[f"{name}_lower_end"] = lower_end.tabulate(FAMILIES[name])
    with options.output.open("wb") as file:
        np.savez(file, **arrays)
    print(f"Wrote {options.output.stat().st_size:,} bytes to {options.output}")


if __name__ == "__main__":
    main()
