"""Imports point one way, and a class's name means one thing."""

import ast
import collections

from support import ROOT

SOURCE = ROOT / "python" / "cmf"
# Each may import only from those before it.
LAYERS = """
    errors units files config installation kernel_cache plugins
    theory lattice rounds schemes protocol phy modem channel
    simulation logs recordings experiments report results testbed virtual blocks flowgraphs cli
""".split()  # noqa: SIM905


def modules():
    for path in sorted(SOURCE.rglob("*.py")):
        if path != SOURCE / "__init__.py":
            yield path.relative_to(SOURCE).with_suffix("").parts, ast.parse(path.read_text())


def imported_layers(parts, tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level:
            target = [*parts[: -node.level], *(node.module.split(".") if node.module else [])]
            yield from target[:1] or [name.name for name in node.names if name.name[0] != "_"]
        elif isinstance(node, ast.Import | ast.ImportFrom):
            assert "gnuradio.cmf" not in ast.unparse(node), "imports here are relative"


def edges():
    return {(parts[0], to) for parts, tree in modules() for to in imported_layers(parts, tree)}


def test_no_import_points_upward():
    assert {parts[0] for parts, _ in modules()} == set(LAYERS)
    assert [edge for edge in edges() if LAYERS.index(edge[1]) > LAYERS.index(edge[0])] == []


def test_the_virtual_usrp_knows_nothing_of_testbed_files():
    assert ("virtual", "channel") in edges()
    assert ("virtual", "testbed") not in edges()


def test_no_two_classes_share_a_name():
    names = collections.Counter(
        node.name for _, tree in modules() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []
