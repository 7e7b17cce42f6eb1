"""A directive that shows a command's options as its own parser prints them."""

import io
import os
from contextlib import redirect_stdout, suppress
from unittest import mock

from docutils import nodes
from sphinx.util.docutils import SphinxDirective

from mne_emgcoh.cli._main import build_parser


class CommandOptions(SphinxDirective):
    """Insert the output of ``mne-emgcoh COMMAND --help``."""

    required_arguments = 1

    def run(self):
        """Ask the parser."""
        self.env.note_reread()
        plain = mock.patch.dict(os.environ, COLUMNS="86", NO_COLOR="1")
        with plain, redirect_stdout(io.StringIO()) as out, suppress(SystemExit):
            build_parser().parse_args([*self.arguments, "--help"])
        if not (text := out.getvalue()):
            raise self.error(f"There is no command {self.arguments[0]!r}.")
        return [nodes.literal_block(text, text, language="text")]


def setup(app):
    """Register the directive."""
    app.add_directive("command-options", CommandOptions)
    return {"parallel_read_safe": True}
