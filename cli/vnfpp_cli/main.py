"""Where the script of an editable install of 0.1.0 looks for its entry point."""

from .commands import cli as cli
from .start import main as main
