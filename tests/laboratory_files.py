"""One file as different programs would save it. Its text is written with | between cells and a decimal point."""

import re

import openpyxl

# The separator, the decimal mark, the encoding, and what stands above the file.
DIALECTS = {
    "commas": (",", ".", "utf-8", ""),
    "tabs in UTF-16": ("\t", ".", "utf-16", ""),
    "semicolons and decimal commas": (";", ",", "cp1252", ""),
    "a title": (";", ".", "utf-8-sig", "Laboratory 2, March\n\n"),
    "workbook": None,
}


def save(folder, text, dialect):
    rows = [line.split("|") for line in text.split("\n")]
    if dialect == "workbook":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([float(c) if re.fullmatch(r" *-?[\d.]+ *", c) else c or None for c in row])
        book.save(folder / "data.xlsx")
        return folder / "data.xlsx"
    separator, mark, encoding, title = DIALECTS[dialect]
    rows = [[re.sub(r"(?<=\d)\.(?=\d)", mark, cell) for cell in row] for row in rows]
    lines = [separator.join(f'"{cell}"' if separator in cell else cell for cell in row) for row in rows]
    (folder / "data.txt").write_bytes((title + "\r\n".join(lines)).encode(encoding))
    return folder / "data.txt"
