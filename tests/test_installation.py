import os
import re
import subprocess
import sys

import pytest
import yaml
from gnuradio.cmf import __version__
from gnuradio.cmf.cli import main

from support import ROOT, run_cmf


def python(source, **options):
    command = [sys.executable, *options.pop("flags", []), "-c", source]
    return subprocess.run(command, capture_output=True, text=True, timeout=150, **options)


def test_a_python_without_gnu_radio_is_told_how_to_mend_it(tmp_path):
    (tmp_path / "gnuradio").mkdir()
    (tmp_path / "gnuradio" / "cmf").symlink_to(ROOT / "python" / "cmf")
    result = python("from gnuradio import cmf; cmf.user_node", flags=["-S"], cwd=tmp_path)
    assert "cannot see GNU Radio" in result.stderr and "--system-site-packages" in result.stderr


def test_the_wrong_numpy_is_told_how_to_mend_it(tmp_path):
    (tmp_path / "numpy").mkdir()
    (tmp_path / "numpy" / "__init__.py").write_text("raise SystemError")
    (tmp_path / "numpy-9.0.0.dist-info").mkdir()
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    result = run_cmf("loopback", "a", "b", "--out", tmp_path, env=environment)
    assert result.returncode == 1 and "Traceback" not in result.stderr
    assert "NumPy 9.0.0" in result.stderr and "pip uninstall numpy" in result.stderr


@pytest.mark.parametrize(
    "source, heavy",
    [
        ("from gnuradio.cmf import lattice, schemes, theory", {"pmt", "gnuradio.gr"}),
        ("from gnuradio.cmf.simulation import network", {"pmt", "gnuradio.gr"}),
        ("from gnuradio.cmf import cli; [cli._parser(c) for c in cli._COMMANDS]", {"numba", "pmt"}),
    ],
)
def test_imports_stay_light(source, heavy):
    result = python(f"{source}; import sys; print(*sys.modules)", check=True)
    assert not heavy & set(result.stdout.split())


def test_examples_are_copied_but_never_over_an_edit(tmp_path):
    (tmp_path / "loopback.grc").write_text("edited")
    assert main(["examples", str(tmp_path)]) == 0
    assert (tmp_path / "loopback.grc").read_text() == "edited"
    assert (tmp_path / "usrp_user.grc").read_bytes() == (ROOT / "apps/usrp_user.grc").read_bytes()


def test_every_package_is_listed_for_pip():
    listed = (ROOT / "pyproject.toml").read_text()
    for marker in ROOT.glob("python/cmf/*/__init__.py"):
        assert f'"gnuradio.cmf.{marker.parent.name}",' in listed


def test_every_way_of_installing_gives_one_version_and_the_same_dependencies():
    project, cmake = (ROOT / "pyproject.toml").read_text(), (ROOT / "CMakeLists.txt").read_text()
    assert f'version = "{__version__}"' in project and f"VERSION {__version__} " in cmake
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__
    assert f"gr-cmf_{__version__}_all.deb" in (ROOT / "docs" / "install.md").read_text()
    for_pip = re.findall(r'"(\w+)', re.search(r"^dependencies = \[[^]]*", project, re.M)[0])
    for_cmake = re.search(r"set\(python_modules (.*)\)", cmake)[1].split()
    assert {name.lower().removeprefix("py") for name in for_pip} == set(for_cmake)
