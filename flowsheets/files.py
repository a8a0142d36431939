"""Reading users' files whatever their encoding, and replacing outputs whole or not at all, but never an input."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from ..numerics.errors import InputError, suggest

FilePath = str | os.PathLike[str]

# UTF-32 comes first, because its little-endian byte-order mark starts with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
CODE_PAGES = {
    "cp1252": "Windows-1252",
    "cp1251": "Windows-1251",
    "cp850": "DOS code page 850",
    "mac_roman": "Mac Roman",
    "cp932": "Shift JIS",
    "gbk": "GBK",
    "cp949": "Korean code page 949",
}
NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


@dataclass
class _Run:
    """The files that one command has read, and those that it has said it will write."""

    inputs: set[str] = field(default_factory=set)
    outputs: set[str] = field(default_factory=set)


_run: ContextVar[_Run | None] = ContextVar("run", default=None)


@contextlib.contextmanager
def keeping_inputs() -> Iterator[None]:
    """No file that is read inside this block can be written inside it, under any name. A block within starts afresh."""
    token = _run.set(_Run())
    try:
        yield
    finally:
        _run.reset(token)


def note_input(path: FilePath) -> None:
    """Record that a file has been read. If it is to be an output, the work is refused before it starts."""
    if run := _run.get():
        run.inputs.add(os.path.realpath(path))
        _refuse_if_among(path, run.outputs)


def note_output(path: FilePath) -> None:
    """Record that a file is to be written, and refuse one that has been read."""
    if run := _run.get():
        run.outputs.add(os.path.realpath(path))
        _refuse_if_among(path, run.inputs)


def _refuse_if_among(path: FilePath, others: set[str]) -> None:
    """Only plain files count: a terminal or a pipe may well be both an input and an output."""
    target = os.path.realpath(path)
    existing = filter(os.path.isfile, others)
    if os.path.isfile(target) and any(os.path.samefile(target, other) for other in existing):
        raise InputError("This is one of the inputs. Choose another name to write to.", file=os.fspath(path))


@contextlib.contextmanager
def in_file(path: FilePath) -> Iterator[None]:
    """Name a file in any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        error.file = os.fspath(path)
        raise


def read_bytes(path: FilePath, *, limit_bytes: int) -> bytes:
    """The content of a file of at most `limit_bytes`."""
    with in_file(path):
        if os.path.isdir(path):
            raise InputError("This is a folder. Name a file inside it.")
        try:
            with open(path, "rb") as file:
                content = file.read(limit_bytes + 1)
        except FileNotFoundError:
            raise InputError(f"There is no such file. {_nearest_file(Path(path))}") from None
        except (OSError, ValueError) as error:
            raise InputError(f"The file cannot be read: {_reason(error)}. Check the path.") from None
        if len(content) > limit_bytes:
            raise InputError(
                f"The file is larger than the limit of {limit_bytes / 1e6:.3g} MB. Check that it is the right "
                "file, or cut it down."
            )
    note_input(path)
    return content


def read_text(path: FilePath, *, limit_bytes: int) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a common code page, with "\\n" ending its lines."""
    with in_file(path):
        return decode_text(read_bytes(path, limit_bytes=limit_bytes))


def decode_text(content: bytes) -> str:
    """The text in the content of a file; see `read_text`."""
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding) if encoding else _decode_narrow(content)
    except UnicodeDecodeError:
        raise InputError(
            "The file is not text in UTF-8, UTF-16 or Windows-1252, or is cut short. Save it again as UTF-8."
        ) from None
    text = re.sub("\r{1,2}\n|\r", "\n", text)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
    if control := _CONTROL.search(text):
        raise InputError(
            f"The file is not plain text, or is damaged: it holds the control character {control[0]!r}. "
            "Save it again as UTF-8 text.",
            line=text.count("\n", 0, control.start()) + 1,
        )
    return text


def code_page(content: bytes) -> str | None:
    """The key in `CODE_PAGES` that `decode_text` has to assume, or None for Unicode.

    Digits and ASCII are the same in all of them, so a wrong guess can spoil a name but never a number.
    """
    if _wide_encoding(content) or content.decode("utf-8", "ignore").encode() == content:
        return None
    stray = re.findall("[\udc80-\udcff]", content.decode("utf-8", "surrogateescape"))
    if "°C".encode() in content or len(stray) < sum(byte > 127 for byte in content) / 4:
        return "cp1252"  # UTF-8, with a few letters from another editor
    readings = {}
    for page in CODE_PAGES:
        with contextlib.suppress(UnicodeDecodeError):
            readings[page] = content.decode(page)
    has_cyrillic_word = re.search(rb"[\xc0-\xff][\xe0-\xff]{3}", content)
    if "cp1251" in readings and has_cyrillic_word and not re.search(rb"[\x80-\x90\xa1-\xa7]", content):
        return "cp1251"
    # The degree sign is the one letter that engineers' files share, and each page has its own.
    for page, text in readings.items():
        if re.search(r"[\s\d(\[/](°[CFcf]|℃)", text):
            return page
    return next((page for page in ("cp1252", "cp932", "gbk") if page in readings), "cp1252")


def _decode_narrow(content: bytes) -> str:
    page = code_page(content)
    if page != "cp1252":
        return content.decode(page or "utf-8")
    # A file edited in two programs may hold UTF-8 too.
    text = content.decode("utf-8", "surrogateescape")
    return re.sub(
        "[\udc80-\udcff]+", lambda run: run[0].encode("utf-8", "surrogateescape").decode(page), text
    )


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, from the byte-order mark or else from where the zero bytes fall."""
    for encoding in _WIDE_ENCODINGS:
        if content.startswith("\ufeff".encode(encoding)):
            return encoding
    lanes = [content[start:4096:4] for start in range(4)]
    mostly_zero = [2 * lane.count(0) > len(lane) for lane in lanes]
    for encoding in _WIDE_ENCODINGS:
        if mostly_zero == [byte == 0 for byte in "ab".encode(encoding)[:4]]:
            return encoding
    return None


def _nearest_file(path: Path) -> str:
    with contextlib.suppress(OSError):
        fix = suggest(path.name, os.listdir(path.parent)[:2000])
        if fix.startswith("Did"):
            return fix
    return "Check the name and the folder."


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


def write_whole(path: FilePath, data: str | bytes) -> None:
    """Write a file, text as UTF-8, making its folder if need be. A failure leaves the old file as it was."""
    content = data.encode("utf-8", "backslashreplace") if isinstance(data, str) else data
    with writing(path):
        if os.path.exists(path) and not stat.S_ISREG(os.stat(path).st_mode):
            Path(path).write_bytes(content)  # a pipe or device must not be replaced; a folder fails here
        else:
            _replace(Path(os.path.realpath(path)), content)


@contextlib.contextmanager
def writing(path: FilePath) -> Iterator[None]:
    """Stands round the making of an output: it refuses an input, and tells a failure of the disk in a sentence."""
    with telling_write_faults(path):
        note_output(path)
        yield


@contextlib.contextmanager
def telling_write_faults(path: FilePath) -> Iterator[None]:
    """The second half of `writing` alone, for more work on a file that was opened under it."""
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:
        is_full = getattr(error, "errno", None) in NO_ROOM
        fix = (
            "Free some room on the disk"
            if is_full
            else "Choose another path, or close the program that has it open"
        )
        raise InputError(
            f"The file cannot be written: {_reason(error)}. {fix}.", file=os.fspath(path)
        ) from None


def _replace(target: Path, content: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError("it is read-only")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".hetflow-{uuid.uuid4().hex[:12]}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
