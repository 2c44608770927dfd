"""Runs the command line inside the test's own process, which is far quicker than a new one."""

import json
import sys
from dataclasses import dataclass

from click.testing import CliRunner

from pgcl.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def pgcl(*arguments, stdin=None):
    digits = sys.get_int_max_str_digits()
    with CliRunner().isolation(input=stdin, env={"PGCL_TRACEBACK": "1"}) as (out, err, _):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as end:
            status = end.code
        finally:
            sys.set_int_max_str_digits(digits)  # the Python API must work under the default
        sys.stdout.flush()
        sys.stderr.flush()
        return Outcome(status, out.getvalue().decode(), err.getvalue().decode())
