"""Coverage and width of every variance estimator, as the tables of docs/intervals.md."""

import numpy as np
from bed_families import FAMILIES, family
from yardstick import Surveys, tampa, truth

from transectkit.estimation._differences import difference, paired_difference
from transectkit.estimation._variance import ESTIMATORS


def judged(estimate, target, plain, limits=(0, 1)):
    """Share of sites covered, mean coverage, and median width over that of the ideal interval for `plain`."""
    low, high = np.clip(estimate.interval(), *limits)
    coverage = ((low <= target) & (target <= high) & (estimate.se > 0)).mean(axis=1)
    ideal = 2 * 1.96 * np.sqrt(((plain - target) ** 2).mean(axis=1))
    return (
        f"{np.mean(coverage >= 0.9):.1%} | {coverage.mean():.1%} | {np.median((high - low).mean(axis=1) / ideal):.2f}"
    )


def area(names, length, *fractions, **options):
    sample = Surveys(100, **options).with_history(length, *fractions)
    return " | ".join(judged(ESTIMATORS[name](sample), truth(length, fractions[-1]), sample.ratio) for name in names)


def change(name, length, before, after, repeat):
    first, second = Surveys(100).twice(length, before, after, repeat=repeat)
    estimator = ESTIMATORS[name]
    estimate = (
        paired_difference(first, second, (1, 1), estimator)
        if repeat
        else difference(estimator(second), estimator(first))
    )
    return estimate, second.ratio - first.ratio


print("| estimator | sites covered | mean coverage | width |")
for name in ESTIMATORS:
    print(f"| `{name}` | {area([name], *tampa('all'))} |")
print("\n| case | gp: sites covered | mean coverage | width | v2: sites covered | mean coverage | width |")
cases = {
    "tuning sites": (tampa("tuning"), {}),
    "held-out sites": (tampa("held-out"), {}),
    "held-out, n = 6": (tampa("held-out"), {"n": 6}),
    "held-out, n = 20": (tampa("held-out"), {"n": 20}),
    "held-out, SYS": (tampa("held-out"), {"design": "sys"}),
    "held-out, GRTS": (tampa("held-out"), {"design": "grts"}),
    **{f"{half}, history of {back}": (tampa(half, before=back), {}) for half in ("all", "held-out") for back in (1, 3)},
    **{f"synthetic, {name}": (family(name, 100, seed=2), {}) for name in FAMILIES},
    "synthetic, periodic, SYS": (family("periodic", 100, seed=2), {"design": "sys"}),
}
for label, (beds, options) in cases.items():
    print(f"| {label} | {area(['gp', 'v2'], *beds, **options)} |", flush=True)
print("\n| change | gp: sites covered | mean coverage | width | false alarms | v2: the same |")
for half in ("all", "held-out"):
    length, before, after = tampa(half, after=1)
    for visit in ("repeat", "new draw"):
        cells = []
        for name in ("gp", "v2"):
            estimate, plain = change(name, length, before, after, visit == "repeat")
            alarms = (change(name, length, before, before, visit == "repeat")[0].p_value() < 0.05).mean()
            cells.append(f"{judged(estimate, truth(length, after - before), plain, (-1, 1))} | {alarms:.1%}")
        print(f"| {half}, {visit} | {' | '.join(cells)} |")
length, fraction = tampa("all")
errors = ESTIMATORS["gp"](Surveys(100).run(length, fraction)).value / truth(length, fraction) - 1
print(
    f"\nRelative bias of gp: mean {errors.mean():+.2%}; 95% of site-years within "
    f"{np.quantile(np.abs(errors.mean(axis=1)), 0.95):.1%}"
)
print(
    "Family means at n = 6 and 20:",
    [[area(["gp"], *family(f, 50, seed=2), n=n).split(" | ")[1] for f in FAMILIES] for n in (6, 20)],
)
