"""Numbers written as text, in any of the usual locales."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from forestgis.arrays import Array
from forestgis.errors import InputError

MISSING_CODES = (9999, 32766, 32767)
_MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "none", "-"]
_SPACES = "[ \u00a0\u202f\u2009'’]"
# 1,234 and 1.234 are the only forms that read differently in different locales.
_EITHER = r"[-+]?[1-9]\d{0,2}M\d{3}"
_WRITTEN = r"[-+]?(?:\d*|[1-9]\d{0,2}(?:G\d{3})+)(?:M\d*)?(?:[eE][-+]?\d+)?"
_OTHER = {".": ",", ",": "."}


def decimal_mark(columns: Iterable[pd.Series], usual: str | None, origin: str) -> str:
    """The decimal mark that the values prove, or else the `usual` one for this kind of file."""
    texts = [_tidy(column) for column in columns if not pd.api.types.is_numeric_dtype(column)]
    if not any(text.str.contains(",", regex=False).any() for text in texts) and usual:
        return usual
    proof: dict[str, str] = {}
    doubtful = None
    for text in texts:
        for mark in ".,":
            marked = text[text.str.contains(mark, regex=False)]
            marked = marked[marked.str.fullmatch(_pattern(_WRITTEN, mark))]
            either = marked.str.fullmatch(_pattern(_EITHER, mark))
            if not either.all():
                proof.setdefault(mark, f"'{marked[~either].iloc[0]}' in column '{text.name}'")
            elif either.any() and mark != usual:
                doubtful = f"'{marked.iloc[0]}' in column '{text.name}'"
    if len(proof) == 2:
        raise InputError(
            f"{origin} mixes decimal points ({proof['.']}) and decimal commas ({proof[',']}). "
            "Use one of them throughout."
        )
    if not proof and doubtful:
        raise InputError(
            f"{origin}: {doubtful} could hold a decimal mark or a thousands separator. Save the "
            'numbers without thousands separators, or set decimal = "." or "," beside the path.'
        )
    return next(iter(proof), usual or ".")


def to_numbers(column: pd.Series, decimal: str = ".") -> tuple[Array, Array]:
    """The values, NaN where missing, and which entries were neither numbers nor missing."""
    if pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy(dtype=float, na_value=np.nan)
        return np.where(np.isinf(values), np.nan, values), np.isinf(values)
    if decimal == ".":
        try:
            fast = pc.cast(pa.array(column, pa.string(), from_pandas=True), pa.float64())
            return to_numbers(pd.Series(fast.to_numpy(zero_copy_only=False)))
        except (pa.ArrowInvalid, pa.ArrowTypeError):
            pass
    text = _tidy(column)
    readable = text.where(text.str.fullmatch(_pattern(_WRITTEN, decimal)), "")
    digits = readable.str.replace(_OTHER[decimal], "", regex=False).str.replace(",", ".")
    values, _ = to_numbers(pd.to_numeric(digits, errors="coerce"))
    return values, np.isnan(values) & ~text.str.lower().isin(_MISSING).to_numpy()


def _tidy(column: pd.Series) -> pd.Series:
    text = column.astype("string[pyarrow]").fillna("").str.strip().str.replace("\u2212", "-")
    return text.str.replace(rf"(\d){_SPACES}(\d\d\d)", r"\1\2", regex=True).str.replace(
        rf"(\d){_SPACES}(\d\d\d)", r"\1\2", regex=True
    )


def _pattern(template: str, decimal: str) -> str:
    return template.replace("M", f"[{decimal}]").replace("G", f"[{_OTHER[decimal]}]")
