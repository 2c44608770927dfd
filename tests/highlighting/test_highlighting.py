import json
import re
from pathlib import Path

import pytest
from pygments.token import Comment, Keyword, Name, Number, Operator, Text

from pgcl.highlighting import PgclLexer
from pgcl.syntax.native import words

ROOT = Path(__file__).parents[2]
EXTENSION = ROOT / "editors" / "vscode"


@pytest.mark.parametrize(
    ("text", "word", "kind"),
    [
        ("while x do skip od", "while", Keyword),
        ("WHILE c VARIANT v DO", "VARIANT", Keyword),
        ("variant := 1", "variant", Name),
        ("claim c: wp(P, x)", "c", Name.Function),
        ("claim c: wp(P, x)", "wp", Name.Builtin),
        ("x := min + index", "min", Name),
        ("x := min + index", "index", Name),
        ("var d: dist of 1..6", "dist", Keyword.Type),
        ("var d: dist of 1..6", "1", Number),
        ("x :in 1 (+)[½] 0", "(+)", Operator),
        ("x :in 1 (+)[½] 0", "½", Number),
        ("x := 1 -- IF", "-- IF", Comment.Single),
        ("nat x; # while", "# while", Comment.Single),
    ],
)
def test_pygments_tells_words_apart(text, word, kind):
    assert (kind, word) in PgclLexer().get_tokens(text)


def test_pygments_knows_every_character_of_the_examples():
    examples = sorted((ROOT / "examples").glob("*.pgcl"))
    assert examples
    for path in examples:
        text = path.read_text(encoding="utf-8")
        tokens = list(PgclLexer(stripnl=False).get_tokens(text))
        assert "".join(word for _, word in tokens) == text
        assert [word for kind, word in tokens if kind is Text] == []


def test_the_textmate_grammar_has_every_word_and_symbol():
    manifest = json.loads((EXTENSION / "package.json").read_text(encoding="utf-8"))
    (entry,) = manifest["contributes"]["grammars"]
    grammar = json.loads((EXTENSION / entry["path"]).read_text(encoding="utf-8"))
    assert grammar["scopeName"] == entry["scopeName"]
    patterns = " ".join(rule["match"] for rule in grammar["patterns"])
    known = set(re.findall(r"\w+", re.sub(r"\\.", " ", patterns)))
    groups = [value for value in vars(words).values() if isinstance(value, frozenset)]
    assert set().union(*groups) <= known
    assert set("".join(words.ASCII)) <= set(patterns)
