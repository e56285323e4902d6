"""The `transectkit` command. Each subcommand parses, reads, calls, writes and prints."""

import click

from transectkit._version import __version__
from transectkit.cli._change import change
from transectkit.cli._estimate import estimate
from transectkit.cli._krige import krige
from transectkit.cli._measure import measure
from transectkit.cli._model import model
from transectkit.cli._overlay import overlay
from transectkit.cli._points import points
from transectkit.cli._quadrats import quadrats
from transectkit.cli._simulate import simulate
from transectkit.cli._summarize import summarize
from transectkit.cli._transects import transects

__all__ = ["main"]


@click.group(
    commands=[transects, points, quadrats, summarize, krige, model, simulate, measure, overlay, estimate, change],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExample:\n  transectkit transects sites.shp --median lines.shp -n 10 -o out",
)
@click.version_option(__version__, prog_name="transectkit")
def main() -> None:
    """Sampling designs, estimates and maps for field ecology."""
