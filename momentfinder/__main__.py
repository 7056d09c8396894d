"""``python -m momentfinder``."""

from momentfinder.cli import script

raise SystemExit(script())
