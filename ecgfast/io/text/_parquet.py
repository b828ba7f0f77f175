"""Parquet files. A table is read as the delimited text that it would be saved as."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from ecgfast.io._channels import printable
from ecgfast.io._column_titles import split_unit
from ecgfast.io._limits import check_channel_count, check_unpacked_size
from ecgfast.io._open import open_by_content
from ecgfast.io._options import Options
from ecgfast.io._packed import Scratch
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import as_damage, library

_WHAT = "a Parquet file"
_BYTES_OF_A_VALUE = 8
_PANDAS_ATTRIBUTES = b"PANDAS_ATTRS"


def open_parquet(path: Path, options: Options) -> RecordFile:
    arrow, parquet, arrow_csv = (library(f"pyarrow{part}", _WHAT) for part in ("", ".parquet", ".csv"))
    scratch = Scratch(path)
    with (
        as_damage(_WHAT),
        parquet.ParquetFile(path) as file,
        open(scratch.folder / "table.csv", "wb") as text,
    ):
        check_channel_count(len(file.schema_arrow))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
        check_unpacked_size(
            sum(max(c.total_uncompressed_size, _BYTES_OF_A_VALUE * c.num_values) for c in chunks), path
        )
        text.write(_settings(file.schema_arrow.metadata or {}).encode())
        for number, batch in enumerate(file.iter_batches(use_threads=False)):
            columns = [
                _plain(arrow, name, column)
                for name, column in zip(batch.schema.names, batch.columns, strict=True)
            ]
            table = arrow.table([column for _, column in columns], names=[name for name, _ in columns])
            before = text.tell()
            arrow_csv.write_csv(table, text, arrow_csv.WriteOptions(include_header=number == 0))
            scratch.count(text.tell() - before)
    return scratch.hold(open_by_content(scratch.folder / "table.csv", options))


def _settings(metadata: dict[bytes, bytes]) -> str:
    """The file's short metadata, such as a rate and a unit, as comments above the table."""
    pairs = {key.decode(errors="replace"): value.decode(errors="replace") for key, value in metadata.items()}
    with suppress(KeyError, ValueError, TypeError):
        pairs |= json.loads(metadata[_PANDAS_ATTRIBUTES])
    lines = (
        printable(f"# {key}: {value}") for key, value in pairs.items() if key.encode() != _PANDAS_ATTRIBUTES
    )
    return "".join(f"{line}\n" for line in lines if len(line) < 80)


def _plain(arrow: Any, name: str, column: Any) -> tuple[str, Any]:
    """A column of a type that text can hold exactly, and its title."""
    kind, types = column.type, arrow.types
    if name.startswith("__index_level_"):  # how pandas names an index without a name
        name = "time" if types.is_temporal(kind) or types.is_floating(kind) else "index"
    if types.is_duration(kind):
        return f"{split_unit(name)[0]} ({kind.unit})", column.cast(arrow.int64())
    if types.is_floating(kind):
        return name, column.cast(arrow.float64())
    if types.is_nested(kind) or types.is_binary(kind) or types.is_large_binary(kind):
        cells = (cell if isinstance(cell, list) else [] for cell in column.to_pylist())
        return name, arrow.array([",".join(map(str, cell)) for cell in cells], arrow.string())
    return name, column
