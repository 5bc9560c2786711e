"""Loads the grammar. Building its tables is slow, so they are kept in the user's cache folder."""

import contextlib
import os
import sys
import zlib
from functools import cache
from pathlib import Path
from typing import Any

import lark
import platformdirs

import scspl.grammar


def grammar_text() -> str:
    return (Path(scspl.grammar.__file__).parent / "scspl.lark").read_text(encoding="utf-8")


@cache
def load_parser(builder: type[lark.Transformer[Any, Any]]) -> lark.Lark:
    text = grammar_text()
    stamp = zlib.crc32(f"{text}{lark.__version__}{sys.version_info[:2]}".encode())

    def build(cached: Path | None) -> lark.Lark:
        return lark.Lark(
            text,
            parser="lalr",
            lexer="basic",
            keep_all_tokens=True,
            transformer=builder(),
            cache=str(cached) if cached else False,
        )

    # The cache is a pickle, so it must not be in Lark's default, the shared temporary folder.
    with contextlib.suppress(OSError, RuntimeError):
        cached = platformdirs.user_cache_path("scspl", appauthor=False) / f"grammar-{stamp:08x}"
        if cached.exists():
            lark.logger.setLevel("CRITICAL")  # Lark rebuilds a damaged cache, but logs a traceback.
            return build(cached)
        cached.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        scratch = cached.with_suffix(f".{os.getpid()}")
        parser = build(scratch)
        scratch.replace(cached)
        return parser
    return build(None)
