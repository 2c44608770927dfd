"""A file reads the same however it was saved."""

import codecs
import io
import sys
import unicodedata

import pytest

import pgcl
from pgcl.syntax.read import parse_unit, read_unit
from pgcl.syntax.source import MAX_BYTES, decode, read_source

PLAIN = "-- café\nvar é: real\né := ½ - 1 (+)[0.5] SKIP\n{¬(é != 2)}\n"
PAPER = PLAIN.replace("(+)", "⊕").replace("!=", "≠")

SAVED = {
    "bom": PAPER.encode("utf-8-sig"),
    "two boms": codecs.BOM_UTF8 + PAPER.encode("utf-8-sig"),
    "utf-16": PAPER.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + PAPER.encode("utf-16-be"),
    "utf-16 unmarked": PAPER.encode("utf-16-le"),
    "utf-16 big-endian unmarked": PAPER.encode("utf-16-be"),
    "utf-32": PAPER.encode("utf-32"),
    "windows-1252": PLAIN.encode("cp1252"),
    "crlf": PAPER.replace("\n", "\r\n").encode(),
    "cr": PAPER.replace("\n", "\r").encode(),
    "converted twice": PAPER.replace("\n", "\r\r\n").encode(),
    "no-break spaces": PAPER.replace(" ", "\xa0").encode(),
    "zero-width spaces": PAPER.replace("var", "v\u200bar").encode(),
    "minus sign": PAPER.replace(" - ", " − ").encode(),
    "en dash": PAPER.replace(" - ", " – ").encode(),
    "decomposed": unicodedata.normalize("NFD", PAPER).encode(),
    "dos end of file": PAPER.encode() + b"\x1a",
}


@pytest.mark.parametrize("way", SAVED)
def test_it_reads_as_the_clean_file(way):
    unit = read_unit(decode(SAVED[way], "f"))
    assert unit == parse_unit(PLAIN)
    assert unit.programs[0].body.parts[1].span.line == 4


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (codecs.BOM_UTF8 + b" \r\n", "empty"),
        (b"\x7fELF\x02\x01\x01\x00", "binary"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "binary"),
        (bytes(64), "binary"),
        (b"SKIP\n" * 20 + b"x :=\x1b 1", "f:21:5: error: the control character U.001B"),
        (b"-" * (MAX_BYTES + 1), "too large"),
        ("SKIP ⊓ SKIP\n-- caf".encode() + b"\xe9", "f:2:7: error: this is not valid UTF-8"),
    ],
    ids=range(8),
)
def test_what_is_not_text_is_refused(data, words):
    with pytest.raises(pgcl.InputError, match=words):
        decode(data, "f")


def test_a_missing_file_names_a_similar_one(tmp_path):
    (tmp_path / "coin.pgcl").write_text("SKIP")
    with pytest.raises(pgcl.InputError, match=r"(?s)no such file.*coin\.pgcl"):
        read_source(tmp_path / "coin.pcgl")
    with pytest.raises(pgcl.InputError, match="folder|cannot be read"):
        read_source(tmp_path)


def test_a_dash_is_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("SKIP".encode("utf-16"))))
    source = read_source("-")
    assert (source.path, source.text) == ("<stdin>", "SKIP")


def test_an_error_passes_no_control_character_to_the_terminal():
    with pytest.raises(pgcl.InputError) as caught:
        pgcl.parse("x := \x9b31m \u202e 1")
    assert not {"\x9b", "\u202e"} & set(str(caught.value))
