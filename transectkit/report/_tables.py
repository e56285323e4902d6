"""Tables as people read them."""

import pandas as pd

from transectkit._text import rounded


def cells(table: pd.DataFrame) -> pd.DataFrame:
    """Every value as text, with measurements rounded and blanks for what is missing."""
    return pd.DataFrame(
        {
            column: ["" if pd.isna(v) else rounded(v) if isinstance(v, float) else str(v) for v in table[column]]
            for column in table.columns
        }
    )


def plain_text(table: pd.DataFrame) -> str:
    """Aligned columns that are never wrapped or cut, so that they survive a pipe or a narrow window."""
    text = cells(table)
    columns = []
    for name in table.columns:
        values = [str(name), *(" ".join(value.split()) for value in text[name])]
        width = max(map(len, values))
        align = str.rjust if pd.api.types.is_numeric_dtype(table[name]) else str.ljust
        columns.append([align(value, width) for value in values])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
