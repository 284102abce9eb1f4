"""The command line, and what a plugin's own command needs to look like the others."""

from pipecap.cli.app import main
from pipecap.cli.options import Figures, Format, Jobs, ReportFile, Scenarios, Scheduler, Seed
from pipecap.cli.output import emit

__all__ = ["Figures", "Format", "Jobs", "ReportFile", "Scenarios", "Scheduler", "Seed", "emit", "main"]
