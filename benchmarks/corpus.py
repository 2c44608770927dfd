"""`pgcl check` on kipro2's and Caesar's benchmark files, beside kipro2's recorded times.

The files are not part of the project. Without ../shared/corpus this measures nothing.
On a busy machine, `--cpu` counts the CPU time of all pgcl's processes, in place of wall time.
"""

import json
import statistics
import sys

from harness import PGCL, ROOT, Table, print_table, show_seconds, time_process

CORPUS = ROOT.parent / "shared" / "corpus"
CPU = "--cpu" in sys.argv
STATUS = {"proved": 0, "refuted": 1}


def measure(folder):
    """Each file's name, its expected verdict, our seconds (None if not given), and kipro2's."""
    expected = json.loads((CORPUS / folder / "expected.json").read_text(encoding="utf-8"))
    for name, entry in expected.items():
        command = [*PGCL, "check", CORPUS / folder / name]
        try:
            # One run each, as kipro2 had.
            run = time_process(command, repeat=1, status=STATUS[entry["expect"]])
            seconds = run.cpu_seconds if CPU else run.seconds
        except RuntimeError:
            seconds = None
        yield name, entry["expect"], seconds, entry.get("kipro2_seconds")


def shown(seconds):
    return "no answer" if seconds is None else show_seconds(seconds)


def main():
    if not CORPUS.is_dir():
        print("The corpus is absent, so it was not measured.\n")
        return 0
    kipro2, caesar = list(measure("kipro2")), list(measure("caesar"))
    rows = [(name, verdict, shown(ours), shown(theirs)) for name, verdict, ours, theirs in kipro2]
    rows += [(name, verdict, shown(ours), "") for name, verdict, ours, _ in caesar]
    print_table(("file", "verdict", "pgcl", "kipro2, as recorded (60 s limit)"), rows)

    table = Table(f"Other tools' benchmarks, whole process{' (CPU time)' if CPU else ''}")
    theirs = [seconds for *_, seconds in kipro2 if seconds is not None]
    for title, files, peer in (
        ("kipro2", kipro2, f"kipro2: {len(theirs)}"),
        ("Caesar", caesar, ""),
    ):
        answered = sum(ours is not None for _, _, ours, _ in files)
        everything = str(len(files))
        what = f"{title}'s files answered"
        table.add(what, str(answered), peer=peer, target=everything, holds=answered == len(files))
    ours = [float("inf") if a is None else a for _, _, a, b in kipro2 if b is not None]
    for what, summary, share in (("total", sum, 1 / 4), ("median", statistics.median, 1)):
        limit = summary(theirs) * share
        table.add(
            f"{what}, on the {len(theirs)} that kipro2 answers",
            show_seconds(summary(ours)),
            peer=f"kipro2, as recorded: {show_seconds(summary(theirs))}",
            target=f"under {show_seconds(limit)}",
            holds=summary(ours) < limit,
        )
    return table.finish()


if __name__ == "__main__":
    sys.exit(main())
