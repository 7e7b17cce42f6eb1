"""Run the command line as ``python -m mne_emgcoh``."""

from .cli._main import main

if __name__ == "__main__":
    raise SystemExit(main())
