"""Print each cell's bias and coverage, and fail if any is wrong without saying so. Words given choose the cells."""

import sys

from joblib import Parallel, delayed

from benchmarks.validation.cells import score
from benchmarks.validation.suite import CELLS

chosen = [cell for cell in CELLS if all(word in cell.name for word in sys.argv[1:])]
scores = Parallel(n_jobs=-1, return_as="generator")(delayed(score)(cell, cell.surveys) for cell in chosen)
print("| command | trouble | trials | bias | RMSE | coverage | warned | verdict |\n" + "| --- " * 8 + "|")
verdicts = []
for cell, found in zip(chosen, scores, strict=True):
    verdicts.append(found.verdict())
    warned = f"{found.warned:.0%}" if cell.warning else ""
    figures = f"{found.trials} | {found.bias:+.1%} | {found.rmse:.1%} | {found.coverage:.1%} | {warned}"
    print(f"| {cell.command} | {cell.trouble} | {figures} | {verdicts[-1]} |", flush=True)
print(
    f"\n{len(verdicts)} cells: " + ", ".join(f"{verdicts.count(name)} {name}" for name in ("holds", "warns", "FAILS"))
)
sys.exit("FAILS" in verdicts)
