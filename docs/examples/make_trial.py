"""Print trial.csv: a simulated trial in which the true effect of `dose` on `y` is 2.

There are 80 patients and 120 markers, of which four have an effect. The noise has sd 1.

    python3 docs/examples/make_trial.py > docs/examples/trial.csv
"""

import random
import statistics

PATIENTS = 80
MARKERS = [f"marker{number}" for number in range(1, 121)]
EFFECTS = {"dose": 2.0, "marker7": 1.5, "marker23": -2.0, "marker58": 1.0, "marker104": -1.5}


def main() -> None:
    # Python promises the same stream in every version for random() only.
    uniform = random.Random(1).random
    quantile = statistics.NormalDist().inv_cdf

    print("y", "dose", *MARKERS, sep=",")
    for _ in range(PATIENTS):
        row = {"dose": round(4 * uniform(), 2)}
        row |= {name: round(quantile(uniform()), 2) for name in MARKERS}
        y = 10 + sum(effect * row[name] for name, effect in EFFECTS.items()) + quantile(uniform())
        print(*(f"{value:.2f}" for value in (y, *row.values())), sep=",")


if __name__ == "__main__":
    main()
