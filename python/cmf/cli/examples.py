"""``cmf examples``: copies of the example flowgraphs, testbed files and plugins, to edit."""

import argparse
import shutil
from pathlib import Path

from ..files import make_directory, whole_file
from ..installation import examples_directory

_EXAMPLES = ("*.grc", "*.yaml", "*.ipynb", "plugins/*.py")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="files already there are kept")


def run(arguments: argparse.Namespace) -> int:
    make_directory(arguments.directory)
    home = examples_directory()
    for example in sorted(path for pattern in _EXAMPLES for path in home.glob(pattern)):
        copy = arguments.directory / example.relative_to(home)
        make_directory(copy.parent)
        if copy.exists():
            print(f"{copy} is there already, and was kept")
            continue
        with whole_file(copy) as partial:
            shutil.copyfile(example, partial)
        print(copy)
    return 0
