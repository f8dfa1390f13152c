"""``python -m ks_exact.demo``: a week of earthquakes, tested by ks_exact and SciPy."""

__all__: list[str] = []


def _main() -> None:
    from importlib.resources import files

    import numpy as np
    import scipy.stats

    import ks_exact

    with (files("ks_exact") / "_data" / "earthquakes.csv").open() as table:
        seconds = np.loadtxt(table)
    day = 86_400
    questions = {
        "Are they spread evenly over the time of day?": (seconds % day, day),
        "Are they spread evenly over the week?": (seconds, 7 * day),
        "Are the gaps between them uniform from 0 to 3 hours?": (
            np.diff(seconds),
            day / 8,
        ),
    }
    print(f"{len(seconds):,} earthquakes, 31 January to 7 February 2018")
    print("(U.S. Geological Survey, public domain)")
    for question, (sample, width) in questions.items():
        ours = ks_exact.kstest(sample, "uniform", args=(0, width))
        theirs = scipy.stats.kstest(sample, "uniform", args=(0, width))
        print(f"\n{question}  D = {ours.statistic:.4f}")
        print(f"  ks_exact  p = {ours.pvalue:<18.12g} log p = {ours.logpvalue:.6f}")
        print(f"  SciPy     p = {theirs.pvalue:.12g}")
    if not ks_exact.is_compiled():
        print(
            "\nNo C compiler was found at installation: the same answers, but slower."
        )


if __name__ == "__main__":
    _main()
