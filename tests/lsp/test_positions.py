import pytest

from pgcl.lsp.positions import Positions
from pgcl.syntax.source import tidy

TEXT = "\ufeffa ⊕ 😀 b\r\n\x0c𝑥\u200b c\u2028é d\r\r\ne"


@pytest.mark.parametrize(("encoding", "width"), [("utf-8", 1), ("utf-16", 2), ("utf-32", 4)])
@pytest.mark.parametrize(("letter", "row"), [("a", 0), ("b", 0), ("c", 1), ("d", 1), ("e", 3)])
def test_a_place_goes_there_and_back(encoding, width, letter, row):
    positions = Positions(TEXT, encoding)
    before = tidy(positions.text).partition(letter)[0].split("\n")
    place = len(before), len(before[-1]) + 1
    shown = TEXT.partition(letter)[0].rpartition("\n")[2]
    offset = len(shown.encode(encoding + "-le" * (width > 1))) // width
    assert positions.to_editor(*place) == (row, offset)
    assert positions.to_source(row, offset) == place


def test_a_place_outside_the_text_is_its_end():
    positions = Positions("ab\nc", "utf-16")
    assert positions.to_editor(9, 9) == (1, 1)
    assert positions.to_editor(0, 0) == (0, 0)
    assert positions.to_source(9, 9) == (2, 2)
