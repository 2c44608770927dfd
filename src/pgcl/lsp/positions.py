"""Between places in the editor's text and places in the tidied source.

An editor counts from 0, in the code units of an agreed encoding. A span counts from 1, in code
points, after invisible characters are dropped and Unicode's line separators have ended lines.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from functools import cache

from pgcl.syntax.source import tidy

_EDITOR_LINE_END = re.compile(r"\r\n|[\r\n]")
_SOURCE_LINE = re.compile("(?:^|(?<=[\x85\u2028\u2029]))[^\x85\u2028\u2029]*")


class Positions:
    def __init__(self, text: str, encoding: str) -> None:
        self._encoding = encoding
        self._editor_lines = _EDITOR_LINE_END.split(text)
        self.text = "\n".join(self._editor_lines)
        """What the parser is to read."""
        self._lines = [
            (row, *piece.span())
            for row, line in enumerate(self._editor_lines)
            for piece in _SOURCE_LINE.finditer(line)
        ]
        self._offsets = cache(self._offsets_of)

    def to_editor(self, line: int, column: int) -> tuple[int, int]:
        """A place past the end of a line, or of the text, becomes that end."""
        index = min(max(line, 1), len(self._lines)) - 1
        offsets = self._offsets(index)
        return self._lines[index][0], offsets[min(max(column, 1), len(offsets)) - 1]

    def to_source(self, row: int, offset: int) -> tuple[int, int]:
        index = bisect_right(self._lines, row, key=lambda line: line[0]) - 1
        while index and self._lines[index - 1][0] == row and self._offsets(index)[0] > offset:
            index -= 1
        return index + 1, max(bisect_right(self._offsets(index), offset), 1)

    def _offsets_of(self, index: int) -> list[int]:
        """The editor's offset of each column of a source line, and of its end."""
        row, start, end = self._lines[index]
        line = self._editor_lines[row]
        if line.isascii():
            return list(range(start, end + 1))
        offsets, offset = [], sum(map(self._units, line[:start]))
        for char in line[start:end]:
            if tidy(char):
                offsets.append(offset)
            offset += self._units(char)
        return [*offsets, offset]

    def _units(self, char: str) -> int:
        if self._encoding == "utf-8":
            return len(char.encode("utf-8", "surrogatepass"))
        return 2 if self._encoding == "utf-16" and ord(char) > 0xFFFF else 1
