"""Delta Lake tables: folders of Parquet files, of which a log says which still count."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from popsize_accessor.errors import DataError

LOG = "_delta_log"
_CHECKPOINT = re.compile(r"(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet")


def current_files(folder: Path) -> list[Path]:
    """The files that the log has added, and not removed since."""
    live: dict[tuple[str, Any], bool] = {}
    mapping = "none"
    for action in _actions(folder):
        for kind in ("add", "remove"):
            if change := action.get(kind):
                vector = change.get("deletionVector") or {}
                live[unquote(change["path"]), vector.get("pathOrInlineDv")] = kind == "add"
        if action.get("metaData"):
            settings = dict(action["metaData"].get("configuration") or {})
            mapping = settings.get("delta.columnMapping.mode", "none")
        if action.get("sidecar"):
            raise _refusal(folder, "keeps its log in side files")
    files = [key for key, is_live in live.items() if is_live]
    if any(vector for _, vector in files):
        raise _refusal(folder, "marks rows as deleted within its files")
    if mapping != "none":
        raise _refusal(folder, "stores its columns under other names")
    if not all((folder / name).is_file() for name, _ in files):
        raise _refusal(folder, "lists files that are not in its folder")
    return sorted(folder / name for name, _ in files)


def _actions(folder: Path) -> Iterator[dict[str, Any]]:
    """Go through the last whole checkpoint, and the commits after it."""
    entries = sorted((folder / LOG).iterdir())
    parts: dict[tuple[int, int], list[Path]] = {}
    for entry in entries:
        if found := _CHECKPOINT.fullmatch(entry.name):
            parts.setdefault((int(found[1]), int(found[2] or 1)), []).append(entry)
    last = max((key for key, found in parts.items() if len(found) == key[1]), default=(-1, 0))
    commits = [entry for entry in entries if re.fullmatch(r"\d{20}\.json", entry.name)]
    commits = [entry for entry in commits if int(entry.stem) > last[0]]
    if any(int(entry.stem) != at for at, entry in enumerate(commits, last[0] + 1)):
        raise _refusal(folder, "has gaps in its log")
    try:
        for part in parts.get(last, ()):
            from pyarrow.parquet import read_table

            yield from read_table(part).to_pylist()
        for commit in commits:
            yield from map(json.loads, filter(bytes.strip, commit.read_bytes().splitlines()))
    except (OSError, ValueError):
        raise _refusal(folder, "has a damaged log") from None


def _refusal(folder: Path, cause: str) -> DataError:
    return DataError(
        f"{folder.name} is a Delta Lake table that {cause}. Export it as plain Parquet or CSV."
    )
