"""The `folder` fixture, for tests that save a data file and read it with `csv`, `records`, `matrix`
or `json`."""

import openpyxl
import pytest

import scspl
from scspl.base.values import List, Map
from scspl.data.names import Names
from scspl.data.reading import read_data


def plain(value):
    """Convert a value to Python lists and dictionaries. This raises the error of any bad cell."""
    if isinstance(value, List):
        return [plain(item) for item in value.items]
    if isinstance(value, Map):
        return {i[0] if len(i) == 1 else i: plain(v) for i, v in value.pairs()}
    return value


class Folder:
    """Saves a file, and reads it as a model would."""

    def __init__(self, path):
        self.path = path

    def save(self, content, name="d.csv"):
        """`content` is text, bytes, the rows of a workbook, or a function that fills a workbook."""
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
        """Save the content, and return what the model's function, such as `csv`, reads from it."""
        return read_data(function, self.save(content, name), Names(), **options)

    def value(self, function, content, name="d.csv", **options):
        """Like `read`, but return plain Python values."""
        return plain(self.read(function, content, name, **options))

    def error(self, function, content, name="d.csv", **options):
        """The message of the error that reading the content must raise."""
        with pytest.raises(scspl.ScsplError) as raised:
            self.value(function, content, name, **options)
        return str(raised.value)

    def load(self, model):
        return scspl.load(self.save(model, "m.scsp"))

    def outputs(self, model, **parameters):
        """Run statements in a model with one dummy variable, and return the outputs."""
        path = self.save(f"semiring weighted; var z in 0..0; constraint z; {model}", "m.scsp")
        (result,) = scspl.load(path, **parameters).run()
        assert not [w for w in result.warnings if w.code == "failed-output"]
        return dict(result.solutions[0].outputs)


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
