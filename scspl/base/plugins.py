"""Finds and loads the plug-ins that other packages register as entry points."""

from typing import Any

from scspl.base.errors import ScsplError


def plugin_names(group: str) -> list[str]:
    from importlib.metadata import entry_points  # Slow to import, and seldom needed.

    return sorted(entry_points(group=group).names)


def load_plugin(group: str, name: str) -> Any:
    """The registered object, or None if there is no such entry."""
    from importlib.metadata import entry_points

    for entry in entry_points(group=group, name=name):
        try:
            return entry.load()
        except (Exception, SystemExit) as error:
            message = f"the plug-in `{name}` ({entry.value}) does not load: {error}"
            raise ScsplError("bad-plugin", message, "reinstall or remove its package") from error
    return None
