import os

import pytest

from hetflow.flowsheets.files import read_text, write_whole
from hetflow.numerics.errors import InputError

TEXT = 'temperature = "117 °C"\nsize = "5 µm"\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_usual_encoding_gives_the_same_text(tmp_path, line_end):
    path = tmp_path / "case.toml"
    for encoding in ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1252"]:
        for mark in ["", "\ufeff"][: 1 if encoding == "cp1252" else 2]:
            path.write_bytes((mark + TEXT.replace("\n", line_end)).encode(encoding))
            assert read_text(path, limit_bytes=1000) == TEXT


@pytest.mark.parametrize(
    ("page", "word"),
    [
        ("cp1251", "масса"),
        ("cp850", "Müller"),
        ("mac_roman", "µm"),
        ("cp932", "触媒"),
        ("gbk", "催化剂"),
        ("cp949", "촉매"),
    ],
)
def test_a_code_page_is_told_from_its_letters_or_its_degree_sign(tmp_path, page, word):
    (tmp_path / "a").write_bytes(f"{word},T (°C)\n".encode(page))
    assert read_text(tmp_path / "a", limit_bytes=100) == f"{word},T (°C)\n"


def test_a_file_may_mix_two_encodings(tmp_path):
    (tmp_path / "a").write_bytes("°C ".encode() + "µm".encode("cp1252"))
    assert read_text(tmp_path / "a", limit_bytes=100) == "°C µm"


def test_unreadable_files_are_named_with_the_cause(tmp_path):
    (tmp_path / "large.toml").write_text("x" * 101)
    (tmp_path / "binary").write_bytes(bytes(range(30)))
    (tmp_path / "cut").write_bytes(TEXT.encode("utf-16")[:-1])
    causes = {
        "large.toml": "limit",
        "larg.toml": "mean 'large.toml'",
        "binary": "not plain",
        "cut": "cut short",
    }
    for name, cause in (causes | {"": "folder"}).items():
        with pytest.raises(InputError, match=cause) as caught:
            read_text(tmp_path / name, limit_bytes=100)
        assert caught.value.file == str(tmp_path / name)


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "new" / "result.json"
    write_whole(path, "old °")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="no space left"):
        write_whole(path, b"new")
    assert path.read_text("utf-8") == "old °"
    assert os.listdir(path.parent) == ["result.json"]


def test_a_folder_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        write_whole(tmp_path, "text")
