"""The examples that come with the package."""

from __future__ import annotations

import tomllib
from importlib import resources
from pathlib import Path

from ...numerics.errors import InputError, excerpt, suggest
from ..files import FilePath, write_whole


def _files() -> dict[str, bytes]:
    entries = sorted(resources.files("hetflow.examples").iterdir(), key=str)
    return {
        entry.name: entry.read_bytes()
        for entry in entries
        if entry.name.endswith((".toml", ".py", ".csv")) and not entry.name.startswith("_")
    }


def _file_name(name: str, files: dict[str, bytes]) -> str:
    for file in (name, f"{name}.toml", f"{name}.py"):
        if file in files:
            return file
    raise InputError(f"There is no example {excerpt(name)}. {suggest(name, example_titles())}")


def example_titles() -> dict[str, str]:
    """A case's title, or a script's first line, by name."""
    titles = {}
    for file, content in _files().items():
        if file.endswith(".toml"):
            titles[file.removesuffix(".toml")] = tomllib.loads(content.decode()).get("title", "")
        elif file.endswith(".py"):
            titles[file] = content.decode().partition("\n")[0].strip('"\r.')
    return titles


def example_text(name: str) -> str:
    """The text of an example, named with or without its extension."""
    files = _files()
    return files[_file_name(name, files)].decode()


def copy_examples(name: str | None, folder: FilePath) -> list[str]:
    """Copy one example with the files that it names, or all. A file that differs is never overwritten."""
    files = _files()
    if name is not None:
        main = _file_name(name, files)
        files = {
            file: content
            for file, content in files.items()
            if Path(file).stem == Path(main).stem or file.encode() in files[main]
        }
    targets = {Path(folder, file): content for file, content in files.items()}
    for target, content in targets.items():
        if target.is_file() and target.read_bytes() != content:
            raise InputError(
                "This file exists and differs. Move it, or choose another folder.", file=str(target)
            )
    for target, content in targets.items():
        write_whole(target, content)
    return [str(target) for target in targets]
