"""The result that users get: a schedule that can also write, draw and explain itself.

Tables and reports are imported when first used, so that solving alone never loads them.
"""

from __future__ import annotations

from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING

from duewise.model.problem import instance_of
from duewise.model.schedule import Schedule

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

    from duewise.report.explain import Explanation
    from duewise.report.result import Result


class Plan(Schedule):
    """When each order runs. See `Schedule` for the arrays. Prints as a table, and shows its chart in a notebook."""

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know about this result."""
        if instance_of(self.problem).wording.minute() is None:  # no dates, so no holidays
            return super().notes
        from duewise.files.calendars.holiday_notes import holiday_notes

        return (*holiday_notes(self), *super().notes)

    def explain(self) -> dict[str, Explanation]:
        """By id, in processing order: why each order sits where it does, and what one more unit of it would cost.

        In an order of several steps, each has the key "id/operation", as in "J1/20".
        """
        ids = instance_of(self.problem).ids
        return {ids[order]: why for order, why in zip(self.sequence.tolist(), self._result.explanations, strict=True)}

    def write(self, path: str | PathLike[str], explain: bool = False) -> None:
        """Write a .csv, .tsv, .xlsx, .parquet, .json or .html file. The HTML page always has the explanations."""
        from duewise.report.outputs import write

        write(self._result, path, explain=explain)

    def to_json(self, explain: bool = False) -> str:
        """The object that `--json` prints."""
        from duewise.report.outputs import json_text

        return json_text(self._result, explain=explain)

    def to_polars(self) -> pl.DataFrame:
        """One row for each order or step, in processing order."""
        from duewise.files.writing.plan_table import plan_table

        return plan_table(self)

    def to_pandas(self) -> pd.DataFrame:
        """The same table as `to_polars`. Needs pandas, but not pyarrow."""
        import pandas as pd
        import polars as pl

        def converted(column: pl.Series) -> pd.Series:
            series = pd.Series(column.to_numpy(), copy=True)
            if isinstance(column.dtype, pl.Datetime) and column.dtype.time_zone:
                return series.dt.tz_localize("UTC").dt.tz_convert(column.dtype.time_zone)
            return series

        return pd.DataFrame({column.name: converted(column) for column in self.to_polars()})

    def __str__(self) -> str:
        from duewise.report.terminal import lines

        return "\n".join(lines(self._result))

    def _repr_html_(self) -> str:
        from duewise.report.page import notebook

        return notebook(self._result)

    @cached_property
    def _result(self) -> Result:
        from duewise.report.result import Result

        return Result(self)
