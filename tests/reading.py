"""Reads one output from a file's content, as a Command does after a solve."""

import tempfile
from pathlib import Path

from emopt._external.outputs import read_outputs
from emopt._external.text import Source


def reading(content, beside=None, **where):
    """The output is called force. `beside` maps the names of other files to their text."""
    output = read_outputs({"force": where})["force"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, output.file or "printed")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        for name, text in (beside or {}).items():
            Path(folder, name).write_text(text)
        return output.read(Source(path, output.encoding))


def read(content, **where):
    return reading(content, **where).value
