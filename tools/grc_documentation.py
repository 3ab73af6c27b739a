"""Write each block's Documentation tab in grc/ from the docstring of its Python class."""

import inspect
import re
import textwrap
from pathlib import Path

import yaml
from gnuradio import cmf

GRC = Path(__file__).resolve().parents[1] / "grc"
# The Plugin block makes no object, so it has no class.
DEFINITIONS = sorted(set(GRC.glob("*.block.yml")) - {GRC / "cmf_plugin.block.yml"})


def python_side(block_id):
    name = block_id.removeprefix("cmf_")
    return cmf.Settings if name == "settings" else getattr(cmf, name)


def parse(docstring):
    """The paragraphs before the first section, and each section's entries by name."""
    introduction, *parts = re.split(r"^(\w+):\n", inspect.cleandoc(docstring), flags=re.M)
    sections = {}
    for title, body in zip(parts[::2], parts[1::2], strict=True):
        entries = re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", body, flags=re.M)
        sections[title] = {name: _one_line(text) for name, text in entries}
    return [_one_line(text) for text in introduction.strip().split("\n\n")], sections


def _one_line(text):
    return " ".join(text.replace("`", "").split())


def documentation(definition):
    """GRC shows the defaults itself, and knows the parameters by their labels."""
    paragraphs, sections = parse(python_side(definition["id"]).__doc__)
    meanings = sections["Args"]
    sections["Parameters"] = {
        parameter["label"]: re.sub(r" Default: .*", "", meanings[parameter["id"]])
        for parameter in definition["parameters"]
        if parameter["dtype"] != "gui_hint"
    }
    for title in ("Inputs", "Outputs", "Parameters"):
        if entries := sections.get(title):
            paragraphs.append("\n".join([title, *(f"{k}: {v}" for k, v in entries.items())]))
    return "\n\n".join(paragraphs)


def main():
    for path in DEFINITIONS:
        text = path.read_text()
        try:
            tab = textwrap.indent(documentation(yaml.safe_load(text)), "    ")
        except KeyError as error:
            print(f"{path.name} is left as it is: the docstring lacks {error}")
            continue
        head, tail = text[: text.index("documentation:")], text[text.rindex("file_format:") :]
        path.write_text(f"{head}documentation: |-\n{tab}\n\n{tail}")


if __name__ == "__main__":
    main()
