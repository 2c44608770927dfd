"""The README and the manual must work as written.

- ```console: each `$` line is run by a shell, in a copy of the project's examples. The lines shown
  under it must appear in its output, in order; `...` stands for any lines, or for any text within
  a line. It must exit 0, unless what is shown is a refutation, an unknown or an error.
- ```python: run, with one namespace for the page. A block with `>>>` is a doctest.
- ```pgcl: must parse, unless it is marked `fragment`.
- ```LANGUAGE file=NAME: saved as NAME for the page's later blocks, instead of being run.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

import pgcl

ROOT = Path(__file__).resolve().parent.parent
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/**/*.md"))]
FENCE = re.compile(r"^( *)(`{3,})([^\n`]*)\n(.*?)^\1\2 *$", re.MULTILINE | re.DOTALL)
MAY_FAIL = re.compile(r"refuted|unknown|error", re.IGNORECASE)


class Block(NamedTuple):
    line: int
    tags: list[str]
    text: str


def blocks(text):
    for fence in FENCE.finditer(text):
        body = re.sub(rf"(?m)^{fence[1]}", "", fence[4])
        yield Block(text.count("\n", 0, fence.start()) + 1, fence[3].split() or [""], body)


def first_missing(shown, output):
    """The first line shown that the output lacks. Runs of spaces count as one."""
    lines = iter(" ".join(line.split()) for line in output.splitlines())
    for line in shown:
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
        if line.strip() not in ("", "...") and not any(re.fullmatch(pattern, x) for x in lines):
            return line
    return None


def run_console(text):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    before, *sessions = re.split(r"(?m)^\$ ", text.replace("\\\n", " "))
    assert sessions and not before.strip(), "a console block starts with `$ `"
    for session in sessions:
        command, *shown = session.splitlines()
        done = subprocess.run(
            command,
            shell=True,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            env={**os.environ, "PATH": path, "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"},
            timeout=300,
        )
        report = f"`{command}` exited {done.returncode} and printed:\n{done.stdout}"
        assert done.returncode in ((0, 1, 2, 3) if MAY_FAIL.search("".join(shown)) else (0,)), (
            report
        )
        missing = first_missing(shown, done.stdout)
        assert missing is None, f"the page shows\n{missing}\nbut {report}"


def run_python(text, namespace):
    if not text.startswith(">>>"):
        exec(compile(text, "<block>", "exec"), namespace)
        return
    example = doctest.DocTestParser().get_doctest(text, namespace, "block", None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, clear_globs=False)
    namespace.update(example.globs)
    assert not result.failed


def run_block(block, namespace):
    language, *tags = block.tags
    saved = [tag.removeprefix("file=") for tag in tags if tag.startswith("file=")]
    for name in saved:
        Path(name).write_text(block.text, encoding="utf-8")
    if "fragment" in tags:
        return
    if language == "pgcl":
        pgcl.parse(block.text)
    elif language == "console":
        run_console(block.text)
    elif language == "python" and not saved:
        run_python(block.text, namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_works_as_written(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in blocks(page.read_text(encoding="utf-8")):
        try:
            run_block(block, namespace)
        except Exception as error:
            error.add_note(f"in the block at {page.relative_to(ROOT)}:{block.line}")
            raise


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "text",
    [
        "$ echo one\ntwo",
        "$ echo one; echo two\ntwo\none",
        "$ echo one two\none",
        "$ exit 1",
        "$ echo error; exit 70\nerror",
    ],
)
def test_a_wrong_session_is_caught(text):
    with pytest.raises(AssertionError):
        run_console(text)


def test_dots_skip_lines_and_text():
    run_console("$ echo one; echo two; echo took 3 s\none\n...\ntook ... s")
