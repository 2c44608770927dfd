"""`pgcl wp`: long programs, how its time grows, and how soon it gives up."""

from harness import PGCL, print_table, show_seconds, time_process

FLIP = "x := x + 1 ⊕[1/2] SKIP\n"
LINES = "x := x + 1\ny := y + x\n"


def timed(program, post, expected=None):
    command = [*PGCL, "wp", "-", "--post", post]
    run = time_process(command, stdin="var x, y: int\n" + program, status=0 if expected else 2)
    if expected and run.output.strip() != expected:
        raise RuntimeError(f"expected {expected}, not {run.output}")
    return show_seconds(run.seconds)


def main():
    doubling = "x := 2*x ⊕[1/2] x := 2*x + 1\n" * 60
    rows = [
        ("one statement (start-up)", timed("x := x + 1", "x", "x + 1")),
        ("200 fair flips", timed(FLIP * 200, "x", "x + 100")),
        ("5,000 fair flips", timed(FLIP * 5000, "x", "x + 2500")),
        ("500 assignments", timed(LINES * 250, "y", "250*x + y + 31375")),
        ("5,000 assignments", timed(LINES * 2500, "y", "2500*x + y + 3126250")),
        ("refusing an answer with 2^60 terms", timed(doubling, "abs(x - y)")),
    ]
    print_table(("pgcl wp", "whole process"), rows)


if __name__ == "__main__":
    main()
