"""``cmf examples``: copies of the example flowgraphs and testbed files, to edit."""

import argparse
import shutil
from pathlib import Path

from ..files import make_directory, whole_file
from ..installation import examples_directory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="files already there are kept")


def run(arguments: argparse.Namespace) -> int:
    make_directory(arguments.directory)
    for example in sorted(examples_directory().iterdir()):
        if example.suffix not in (".grc", ".yaml"):
            continue
        copy = arguments.directory / example.name
        if copy.exists():
            print(f"{copy} is there already, and was kept")
            continue
        with whole_file(copy) as partial:
            shutil.copyfile(example, partial)
        print(copy)
    return 0
