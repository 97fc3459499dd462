"""`python -m railmodels` is the `railmodels` command."""

from railmodels.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
