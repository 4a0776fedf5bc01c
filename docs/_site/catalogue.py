"""The directive `plugins`, which describes each installed plugin of one kind."""

import inspect
import re

from docutils import nodes
from sphinx.util.docutils import SphinxDirective

import mortalis as mt
from mortalis.extension import registry


def _paragraph(text):
    """Plain text with `code`. Formulas hold * and |, which markup would misread."""
    pieces = " ".join(text.split()).split("`")
    paragraph = nodes.paragraph()
    for position, piece in enumerate(pieces):
        is_code = position % 2 == 1
        paragraph += nodes.literal(text=piece) if is_code else nodes.Text(piece)
    return paragraph


def _description(plugin):
    for text in re.split(r"\n\n|\n(?=Sources?:)", inspect.getdoc(plugin)):
        has_layout = re.search(r"^(\s|-{3,}|>>>)", text, re.MULTILINE)
        yield nodes.literal_block(text, text, language="text") if has_layout else _paragraph(text)


def _options(plugin):
    options = [
        f"`{name}`" if option.default is option.empty else f"`{name}={option.default!r}`"
        for name, option in inspect.signature(plugin).parameters.items()
    ]
    if options:
        yield _paragraph(f"Options: {', '.join(options)}.")


class Plugins(SphinxDirective):
    required_arguments = 1

    def run(self):
        (kind,) = self.arguments
        plugins = mt.available()
        sections = []
        for name in sorted(plugins.loc[plugins["kind"] == kind, "name"]):
            plugin = registry.plugin_class(kind, name)
            section = nodes.section(ids=[nodes.make_id(f"{kind} {name}")])
            section += nodes.title("", "", nodes.literal(text=name))
            section += [*_description(plugin), *_options(plugin)]
            sections.append(section)
        return sections


def setup(app):
    app.add_directive("plugins", Plugins)
    return {"parallel_read_safe": True}
