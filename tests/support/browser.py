"""Headless Chromium, for pages on disk. It is kept off the network."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync --hide-scrollbars"
)


def chromium(page, *flags):
    """What Chromium prints, having opened the file `page`."""
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [CHROMIUM, *_FLAGS.split(), *["--no-sandbox"] * as_root, *flags]
        command += [f"--user-data-dir={profile}", Path(page).resolve().as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


def measure(page, widths, script, folder):
    """The value of the JavaScript function `script` on the page's document, at each width."""
    frames = "".join(
        f'<iframe style="width: {width}px; border: 0" srcdoc="{html.escape(page)}"></iframe>'
        for width in widths
    )
    host = Path(folder) / "host.html"
    host.write_text(
        f"""<!DOCTYPE html><meta charset="utf-8">{frames}<script>onload = () => {{
          const frames = [...document.querySelectorAll("iframe")];
          const found = JSON.stringify(frames.map(frame => ({script})(frame.contentDocument)));
          document.body.replaceChildren(document.createElement("output"));
          document.body.firstChild.textContent = found;
        }}</script>""",
        encoding="utf-8",
    )
    found = re.search("<output>(.*)</output>", chromium(host, "--dump-dom"), re.DOTALL)
    return json.loads(html.unescape(found[1]))
