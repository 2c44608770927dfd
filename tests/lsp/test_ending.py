"""However the server is ended, it ends quietly."""

import json
import signal
import subprocess
import sys

import pytest


def framed(**message):
    body = json.dumps({"jsonrpc": "2.0", **message}).encode()
    return b"Content-Length: %d\r\n\r\n%s" % (len(body), body)


@pytest.mark.parametrize(
    ("ending", "status"), [("exit", 0), ("closed input", 1), ("Ctrl-C", -signal.SIGINT)]
)
def test_ending(ending, status):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-m", "pgcl", "lsp"], bufsize=0, **pipes) as server:
        try:
            server.stdin.write(framed(id=1, method="initialize", params={"capabilities": {}}))
            assert server.stdout.readline().startswith(b"Content-Length")
            if ending == "exit":
                server.stdin.write(framed(id=2, method="shutdown") + framed(method="exit"))
            elif ending == "closed input":
                server.stdin.close()
            else:
                server.send_signal(signal.SIGINT)
            assert server.wait(60) == status
            assert server.stderr.read() == b""
        finally:
            server.kill()
