"""The entry point for the language's functions `csv`, `matrix`, `records` and `json`."""

from pathlib import Path

from scspl.base.values import Value
from scspl.data.json_file import read_json
from scspl.data.names import Names
from scspl.data.opening import open_table
from scspl.data.options import checked_options
from scspl.data.records import read_records
from scspl.data.tables import read_csv, read_matrix

_TABLE_READERS = {"csv": read_csv, "matrix": read_matrix, "records": read_records}


def read_data(function: str, path: Path, names: Names, **given: Value) -> Value:
    options = checked_options(**given)
    if function == "json":
        return read_json(path, options, names)
    return _TABLE_READERS[function](open_table(path, options, names))
