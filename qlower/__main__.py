"""Runs the command line as `python -m qlower`."""

from qlower.cli import main

if __name__ == "__main__":
    main()
