"""Prints tables of numbers as Markdown."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import geometric_mean


@dataclass(frozen=True)
class Column:
    heading: str
    decimals: int
    by_row: Mapping[str, float | None]

    def numbers(self) -> list[float]:
        return [value for value in self.by_row.values() if value is not None]

    def show(self, value: float | None) -> str:
        if value is None:
            return ""
        return "failed" if math.isnan(value) else f"{value:.{self.decimals}f}"

    def mean(self) -> float | None:
        """A mean of only some rows could not be compared with its neighbours."""
        numbers = self.numbers()
        return geometric_mean(numbers) if len(numbers) == len(self.by_row) else None


def print_table(
    title: str, caption: str, corner: str, columns: list[Column], with_means: bool = False
) -> None:
    """Leaves out the columns without numbers, and the table if none remains."""
    columns = [column for column in columns if column.numbers()]
    if not columns:
        return
    names = dict.fromkeys(name for column in columns for name in column.by_row)
    rows = [[corner, *(column.heading for column in columns)]]
    rows += [
        [name, *(column.show(column.by_row.get(name)) for column in columns)] for name in names
    ]
    if with_means:
        rows.append(["geometric mean", *(column.show(column.mean()) for column in columns)])
    first, *others = [max(3, *map(len, cells)) for cells in zip(*rows)]
    rows.insert(1, ["-" * first, *("-" * (width - 1) + ":" for width in others)])
    print(f"\n### {title}\n\n{caption}\n")
    for name, *cells in rows:
        padded = [name.ljust(first), *map(str.rjust, cells, others)]
        print(f"| {' | '.join(padded)} |", flush=True)
