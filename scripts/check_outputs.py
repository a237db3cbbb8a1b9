"""Execute chapters under strict nbval, in a copy, and compare with their stored outputs."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import lenslib
from lenslib.core.errors import InputError
from lenslib.publish.chapters import named_chapters
from lenslib.publish.workspace import copy_into, scratch_copy

CELL_SECONDS = 600
PERTURBATION = Path(__file__).with_name("perturbed_lens.py")


def perturb_channels(root: Path) -> None:
    """Make every Python started from now on import a lenslib whose channels are perturbed."""
    package = root / "perturbed" / "lenslib"
    copy_into(Path(lenslib.__file__).parent, package, "__pycache__")
    lens = package / "model" / "lens.py"
    # Reading it first fails if the module has moved, where appending would perturb nothing.
    lens.write_bytes(lens.read_bytes() + PERTURBATION.read_bytes())
    os.environ["PYTHONPATH"] = str(package.parent)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="*", help="names of chapters (default: all)")
    parser.add_argument(
        "--perturb", action="store_true", help="multiply each channel entry by 1 + 1e-13 * noise"
    )
    args = parser.parse_args()
    try:
        notebooks = [chapter.path.name for chapter in named_chapters(args.chapters)]
    except InputError as error:
        parser.error(str(error))
    os.environ.pop("MPLBACKEND", None)
    os.environ["LENSLIB_STRICT"] = "1"
    with scratch_copy(with_figures=False) as root:
        if args.perturb:
            perturb_channels(root)
        nbval = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env"]
        nbval += ["--nbval-cell-timeout", str(CELL_SECONDS)]
        if len(notebooks) > 1:
            # loadscope keeps the cells of a chapter together, in order, on one kernel.
            nbval += ["--numprocesses", "auto", "--maxprocesses", "4", "--dist", "loadscope"]
        return subprocess.run([*nbval, *notebooks], cwd=root / "book").returncode


if __name__ == "__main__":
    raise SystemExit(main())
