import openpyxl
import pytest

import scspl
from scspl.base.values import List, Map
from scspl.data.functions import read_data


def plain(value):
    """As Python's own lists and dictionaries."""
    if isinstance(value, List):
        return [plain(item) for item in value.items]
    if isinstance(value, Map):
        return {i[0] if len(i) == 1 else i: plain(v) for i, v in value.entries.values()}
    return value


class Folder:
    """Saves a file, and reads it as a model would."""

    def __init__(self, path):
        self.path = path

    def save(self, content, name="d.csv"):
        """Text, bytes, or for a workbook its rows or a function that fills it."""
        if isinstance(content, str | bytes):
            (self.path / name).write_bytes(
                content.encode() if isinstance(content, str) else content
            )
            return self.path / name
        book = openpyxl.Workbook()
        book.active.title = "March"
        if callable(content):
            content(book)
        for row in () if callable(content) else content:
            book.active.append(row)
        book.save(path := (self.path / name).with_suffix(".xlsx"))
        return path

    def read(self, function, content, name="d.csv", **options):
        """The value, and what each warning says."""
        file = read_data(function, self.save(content, name), **options)
        return plain(file.value), [str(warning) for warning in file.warnings]

    def value(self, function, content, name="d.csv", **options):
        value, warnings = self.read(function, content, name, **options)
        assert not warnings
        return value

    def error(self, function, content, name="d.csv", **options):
        with pytest.raises(scspl.ScsplError) as raised:
            self.read(function, content, name, **options)
        return str(raised.value)

    def load(self, model):
        return scspl.load(self.save(model, "m.scsp"))


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
