"""``python -m lenslib``, the same as the ``lenslib`` command."""

from lenslib.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
