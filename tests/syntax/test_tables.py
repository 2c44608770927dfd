"""The cache of parsing tables can only save time."""

import logging
import os
import subprocess
import sys

import lark
import pytest

from pgcl.syntax.parsing.tables import grammar_of, tables_for

fresh = tables_for.__wrapped__


@pytest.fixture
def cached(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    tables = fresh("brace")
    (path,) = (tmp_path / "pgcl").iterdir()
    return tables, path


def test_a_warm_start_imports_no_lark(cached):
    assert fresh("brace") == cached[0]
    code = "import sys, pgcl; pgcl.parse('nat x; x := 1'); sys.exit('lark' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-9], lambda data: data.replace(b'"skip"', b'"skid"')],
)
def test_a_damaged_cache_is_built_again(cached, damage):
    _, path = cached
    damaged = damage(path.read_bytes())
    path.write_bytes(damaged)
    assert "skid" not in str(fresh("brace"))
    assert path.read_bytes() != damaged


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX permissions")
def test_a_cache_that_others_may_write_is_replaced(cached):
    _, path = cached
    path.chmod(0o666)
    fresh("brace")
    assert path.stat().st_mode & 0o077 == 0


def test_a_cache_that_cannot_be_written_does_no_harm(tmp_path, monkeypatch):
    (tmp_path / "a file").write_text("")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "a file"))
    assert fresh("brace").rules


@pytest.mark.parametrize(("dialect", "conflicts"), [("native", 0), ("brace", 1)])
def test_the_only_conflict_is_the_else_left_out(dialect, conflicts, caplog):
    with caplog.at_level(logging.DEBUG, logger="lark"):
        lark.Lark(grammar_of(dialect), parser="lalr", start=["unit", "expression"], debug=True)
    assert len({line for line in caplog.messages if "conflict" in line}) == conflicts
