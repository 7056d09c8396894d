"""``python -m momentfinder``."""

from momentfinder.cli import main

raise SystemExit(main())
