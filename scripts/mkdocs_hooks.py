"""Adapts the manual's pages, which are written for GitHub and the playground, for MkDocs."""

import posixpath
import re

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from scspl.playground.manual import MANUAL, page_sections

FENCE_WITH_TWO_WORDS = re.compile(r"^( *```\w+) (\S+)$", re.MULTILINE)
RELATIVE_LINK = re.compile(r"\[([^\]]+)\]\((\.\./[^)]*)\)")
EXAMPLE = re.compile(r"\.\./(examples/[^/]+\.\w+)")


def on_config(config: MkDocsConfig) -> None:
    """Take the navigation from the manual's contents page."""
    sections: dict[str, list[str]] = {}
    for name, section in page_sections().items():
        sections.setdefault(section, []).append(f"{name}.md")
    config.nav = [{section: pages} for section, pages in sections.items()]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the example models to the site, because pages link to them."""
    for path in (MANUAL.parent / "examples").glob("[!_]*.*"):
        files.append(File.generated(config, f"examples/{path.name}", abs_src_path=str(path)))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Rewrite the code blocks and links that MkDocs would not understand."""
    if page.file.src_uri == "glossary.md":
        page.meta["search"] = {"boost": 3}  # A search for a term shows its definition first.
    folder = posixpath.dirname(page.file.src_uri)

    def fence(match: re.Match[str]) -> str:
        # Python-Markdown takes only a language after the backquotes. A file name becomes a title.
        return f'{match[1]} title="{match[2]}"' if "." in match[2] else match[1]

    def link(match: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(folder, match[2]))
        if example := EXAMPLE.fullmatch(target):
            return f"[{match[1]}]({posixpath.relpath(example[1], folder or '.')})"
        # The rest of the repository is not in the site, so a link to it becomes plain text.
        return match[1] if target.startswith("../") else match[0]

    return RELATIVE_LINK.sub(link, FENCE_WITH_TWO_WORDS.sub(fence, markdown))
