"""Collects the symbols that a model writes, so that text in its tables can take their spelling."""

from collections.abc import Sequence

from scspl.data.names import Names
from scspl.data.options import DATA_FUNCTIONS
from scspl.language.parsing import syntax


def add_model_names(statements: Sequence[syntax.Statement], text: str, names: Names) -> None:
    """`text` is the model's source. A bare name is a symbol unless the model declares it."""
    quoted: set[str] = set()
    bare: set[str] = set()
    declared: set[str] = set()
    waiting: list[object] = list(statements)
    while waiting:
        match node := waiting.pop():
            case syntax.Constant(value=str(value)):
                if text[node.start : node.end] != value:  # Only a field has no quotes.
                    quoted.add(value)
                else:
                    names.fields[value.casefold()] = value
            case syntax.Name():
                bare.add(node.text)
            case syntax.Call():
                if node.name.text not in DATA_FUNCTIONS:
                    waiting += [*node.arguments, *(value for _, value in node.keywords)]
            case syntax.RowBatch():
                waiting += node.words.values()
            case syntax.Generator():
                declared.update(name.text for name in node.names)
                waiting += [node.source, node.condition]
            case syntax.Function():
                declared.update(name.text for name in (node.name, *node.parameters))
                waiting.append(node.body)
            case syntax.SemiringStatement(structure=syntax.Name()) | syntax.Include():
                pass
            case tuple() if type(node) is not syntax.Constant:
                name_node = getattr(node, "name", None) or getattr(node, "label", None)
                declared.update([name_node.text] if name_node and hasattr(node, "name") else [])
                waiting += (part for part in node if part is not name_node)
    names.add_from_model(sorted(quoted | (bare - declared)))
