"""Makes `python -m hil.cli` the `bsis` command."""

from hil.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
