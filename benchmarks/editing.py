"""How soon the language server answers an edit to one step of the largest example."""

import asyncio
import re
import statistics
import sys
import time

from harness import PGCL, ROOT, Table, show_seconds, time_process
from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient

EXAMPLE = ROOT / "examples" / "any_distribution.pgcl"
URI = EXAMPLE.as_uri()


class Editor:
    def __init__(self):
        self.client = LanguageClient("benchmark", "1")
        self.published = asyncio.Queue()
        self.version = 0

        @self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def receive(params):
            self.published.put_nowait(params)

    async def wait_for(self, text, wanted):
        """Sends the text. Gives the seconds until `wanted` diagnostics come, and those."""
        self.version += 1
        start = time.perf_counter()
        if self.version == 1:
            item = lsp.TextDocumentItem(URI, "pgcl", 1, text)
            self.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
        else:
            name = lsp.VersionedTextDocumentIdentifier(uri=URI, version=self.version)
            change = lsp.TextDocumentContentChangeWholeDocument(text)
            self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(name, [change]))
        async with asyncio.timeout(300):
            while True:
                sent = await self.published.get()
                if sent.version == self.version and wanted(sent.diagnostics):
                    return time.perf_counter() - start, sent.diagnostics


def is_error(diagnostics):
    return any(each.code is None for each in diagnostics)


async def measure(text, results):
    """For each step: its name, the wait for a syntax error, the wait for its verdict, and that."""
    editor, rows = Editor(), []
    await editor.client.start_io(*PGCL, "lsp")
    await editor.client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities()))
    editor.client.initialized(lsp.InitializedParams())

    def is_complete(diagnostics):
        return len(diagnostics) == results

    _, first = await editor.wait_for(text, is_complete)
    before = {each.data["name"]: each.data for each in first}
    for step in (each for each in first if "." in each.data["name"]):
        name, lines = step.data["name"], text.split("\n")
        number = step.range.start.line
        head, sign, rest = re.split(r"([=⊑])", lines[number], maxsplit=1)
        lines[number] = f"{head}{sign} := {rest}"
        error, _ = await editor.wait_for("\n".join(lines), is_error)
        # The step's program gains a SKIP. The next step starts from it, so that changes too.
        program, after = re.match(r"\s*(\w+|\(.*?\))(\s*(?:by\b.*|--.*|))$", rest).groups()
        lines[number] = f"{head}{sign} ({program}; SKIP){after}"
        verdict, found = await editor.wait_for(
            "\n".join(lines), lambda sent, name=name: any(d.data["name"] == name for d in sent)
        )
        (fresh,) = (each for each in found if each.data["name"] == name)
        if fresh.data == before[name]:
            raise RuntimeError(f"{name} was not checked again")
        rows.append((name, error, verdict, fresh.code))
        await editor.wait_for(text, is_complete)
    await editor.client.shutdown_async(None)
    editor.client.exit(None)
    await editor.client.stop()
    return rows


def main():
    full = time_process([*PGCL, "check", "--json", EXAMPLE])
    text = EXAMPLE.read_text(encoding="utf-8")
    rows = asyncio.run(measure(text, full.output.count('"verdict"')))
    table = Table("Editing one step of any_distribution.pgcl")
    errors = [error for _, error, _, _ in rows]
    table.add(
        f"a syntax error appears: the slowest of {len(errors)} steps",
        f"{show_seconds(max(errors))} (median {show_seconds(statistics.median(errors))})",
        target="within 200 ms",
        holds=max(errors) <= 0.2,
    )
    for name, _, seconds, verdict in rows:
        table.add(
            f"the new verdict on {name} ({verdict})",
            f"{show_seconds(seconds)} ({seconds / full.seconds:.0%})",
            peer=f"a full check: {show_seconds(full.seconds)}",
            target="within a third",
            holds=seconds <= full.seconds / 3,
        )
    return table.finish()


if __name__ == "__main__":
    sys.exit(main())
