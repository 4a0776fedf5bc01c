"""Lets the pages be written for readers of plain Markdown."""

import os
import re
from pathlib import Path

from pygments.lexers import TextLexer

DOCS = Path(__file__).resolve().parent.parent
CONTRIBUTING = DOCS.parent / "CONTRIBUTING.md"
LOCAL_LINK = re.compile(r"\[(?P<text>[^\]]*)\]\((?!https?:|#)(?P<path>[^)#]+)(?P<anchor>[^)]*)\)")


def _for_the_site(app, docname, source):
    """CONTRIBUTING.md becomes a page, and a link to a folder its bare text."""
    page = DOCS / f"{docname}.md"
    if not page.exists():
        return
    is_contributing = docname == "contributing"
    origin = CONTRIBUTING if is_contributing else page

    def relinked(link):
        target = (origin.parent / link["path"]).resolve()
        if target.is_dir():
            return link["text"]
        if target == CONTRIBUTING:
            target = DOCS / "contributing.md"
        path = Path(os.path.relpath(target, page.parent)).as_posix()
        return f"[{link['text']}]({path}{link['anchor']})"

    # Code holds brackets that are no links.
    parts = re.split(r"(^```.*?^```)", origin.read_text("utf-8"), flags=re.M | re.S)
    parts[::2] = [LOCAL_LINK.sub(relinked, prose) for prose in parts[::2]]
    source[0] = "".join(parts)


def setup(app):
    app.add_lexer("output", TextLexer)
    app.connect("source-read", _for_the_site)
    return {"parallel_read_safe": True}
