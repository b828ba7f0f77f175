"""The results of a search as tables."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from ecgfast._base.storage import PathLike, write_text
from ecgfast.search._ledger import Ledger
from ecgfast.search._space import Params, plain_params


def results_table(ledger: Ledger, count: int) -> dict[str, Any]:
    """`cv_results_` of the first `count` candidates. A fold that was not run is NaN, as is the mean."""
    outcomes, candidates = ledger.outcomes[:count], ledger.params[:count]
    scores = np.where(outcomes["done"], outcomes["score"], np.nan)
    n_rows = np.array(ledger.sample_sizes)[ledger.samples[:count]]
    table: dict[str, Any] = {}
    for name in ("fit_time", "score_time"):
        seconds: Any = np.ma.array(outcomes[name], float, mask=~outcomes["done"])
        table[f"mean_{name}"] = seconds.mean(axis=1).filled(np.nan)
        table[f"std_{name}"] = seconds.std(axis=1).filled(np.nan)
    for name in sorted({name for params in candidates for name in params}):
        table[f"param_{name}"] = _param_column(candidates, name)
    return table | {
        "params": candidates,
        **{f"split{fold}_test_score": column for fold, column in enumerate(scores.T)},
        "mean_test_score": scores.mean(axis=1),
        "std_test_score": scores.std(axis=1),
        "rank_test_score": _ranks(ledger.full_means(slice(count)), n_rows),
        "generation": np.array(ledger.generations[:count]),
        "converged": (outcomes["converged"] | ~outcomes["done"]).all(axis=1),
        "dropped": ~outcomes["done"].all(axis=1),
        "n_rows": n_rows,
    }


def _ranks(means: NDArray[np.float64], n_rows: NDArray[np.int64]) -> NDArray[np.int32]:
    """A score on more rows ranks above any on fewer."""
    sizes = rankdata(np.where(means > -np.inf, -n_rows, 0), method="dense")
    return rankdata(sizes * len(means) + rankdata(-means, method="min"), method="min").astype(np.int32)


def _param_column(candidates: Sequence[Params], name: str) -> NDArray[Any]:
    rows = [row for row, params in enumerate(candidates) if name in params]
    values = [candidates[row][name] for row in rows]
    if all(isinstance(value, int | float | np.number) for value in values):
        given = np.array(values)
    else:
        given = np.fromiter(values, object, len(values))
    column = np.ma.masked_all(len(candidates), given.dtype)
    column[rows] = given
    return column


def write_csv(path: PathLike, columns: Mapping[str, Any], candidates: Sequence[Params]) -> None:
    """A row for each of `candidates`: its entries of `columns`, then its parameters."""
    rows = [
        dict(zip(columns, values, strict=True)) | plain_params(params)
        for params, *values in zip(candidates, *(column.tolist() for column in columns.values()), strict=True)
    ]
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list(dict.fromkeys(name for row in rows for name in row)), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(rows)
    write_text(path, text.getvalue())
