"""Synthetic workbooks with a coloured cell in a far corner, beside the same table with none."""

import tempfile
from pathlib import Path

from harness import TRANSECTKIT, best_of, judge, python, run_once

MAKE = """
import sys, openpyxl
book = openpyxl.Workbook()
book.active.append(["site", "length_m", "cover_m", "site_m2"])
for row in range(2000):
    book.active.append([f"s{row // 10}", 100, row % 90, 20_000])
for cell in sys.argv[2:]:
    book.active[cell].fill = openpyxl.styles.PatternFill("solid", fgColor="FFFF00")
book.save(sys.argv[1])
"""
FAR_CELLS = {"plain": [], "wide": ["XFD1"], "corner": ["XFD1", "A1048576", "XFD1048576"]}

with tempfile.TemporaryDirectory() as name:
    commands = []
    for kind, cells in FAR_CELLS.items():
        run_once(python(MAKE, Path(name, f"{kind}.xlsx"), *cells))
        options = ("--formats", "csv", "--overwrite", "-o", Path(name, "out"))
        commands.append((*TRANSECTKIT, "estimate", Path(name, f"{kind}.xlsx"), *options))
    plain, *far = best_of(*commands)
print(f"plain {plain.seconds:.2f} s, {plain.megabytes:.0f} MB")
judge(
    ("far cell / plain, time", max(cost.seconds for cost in far) / plain.seconds, "at most", 2),
    ("far cell / plain, memory", max(cost.megabytes for cost in far) / plain.megabytes, "at most", 2),
)
