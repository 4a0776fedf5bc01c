"""Run the code on a page of the manual. As a script, write what it prints into the page.

    python docs/outputs.py docs/tutorial.md

An `output` block holds what the `python` or `console` block before it prints, warnings included.
"""

import contextlib
import io
import re
import shlex
import sys
import tempfile
import warnings
from pathlib import Path

from click.testing import CliRunner

import mortalis as mt
from mortalis.cli import main

BLOCK = re.compile(
    r"^```(?P<language>python|console)\n(?P<code>.*?)^```\n"
    r"(?:\n```output\n(?P<output>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)


def _run_python(code, page, namespace, shows_output):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), warnings.catch_warnings():
        if shows_output:
            warnings.simplefilter("always", mt.MortalisWarning)
            warnings.showwarning = _print_warning
        exec(compile(code, page, "exec"), namespace)
    return printed.getvalue()


def _print_warning(message, category, *_):
    if issubclass(category, mt.MortalisWarning):
        print(f"MortalisWarning: {message}")


def _run_commands(code):
    printed = ""
    for command in re.findall(r"^\$ mortalis(.*)", code.replace("\\\n", ""), re.MULTILINE):
        done = CliRunner(env={"COLUMNS": "100"}).invoke(main, shlex.split(command, comments=True))
        assert done.exit_code == 0, f"mortalis{command}\n{done.output}"
        printed += done.output
    return printed


def run(page):
    """Run each block in turn, in the current folder. Yields its match and what it printed."""
    text, namespace = page.read_text("utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        if block["language"] == "console":
            yield block, _run_commands(block["code"])
            continue
        # Padding makes a traceback name the line of the page.
        code = "\n" * text.count("\n", 0, block.start("code")) + block["code"]
        yield block, _run_python(code, page, namespace, block["output"] is not None)


def refresh(page):
    """Fill in each `output` block of the page."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        results = list(run(page))
    text = page.read_text("utf-8")
    for block, printed in reversed(results):
        if block["output"] is not None:
            lines = "".join(f"{line.rstrip()}\n" for line in printed.splitlines())
            text = text[: block.start("output")] + lines + text[block.end("output") :]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name).resolve())
