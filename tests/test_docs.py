"""The documentation's examples run, its commands parse, and its links lead somewhere."""

import doctest
import importlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.cmf import cli

from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MODULES = sorted(ROOT.glob("python/cmf/**/*.py"))
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def has_examples(path):
    return ">>> " in path.read_text()


def module_name(path):
    return ".".join(path.relative_to(ROOT / "python").with_suffix("").parts).removesuffix(
        ".__init__"
    )


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def program(page):
    return "\n".join(block for block in blocks(page, "python") if ">>>" not in block)


@pytest.mark.parametrize("page", list(filter(program, PAGES)), ids=lambda page: page.name)
def test_python_examples_run(page, tmp_path):
    subprocess.run([sys.executable, "-c", program(page)], cwd=tmp_path, timeout=150, check=True)


@pytest.mark.timeout(420)
def test_the_tutorials_commands_run(tmp_path, size):
    script = "\n".join(blocks(ROOT / "docs" / "tutorial.md", "sh"))
    script = script.replace("head -c 20000", f"head -c {size(2000, full=20_000)}")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path}
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=environment, timeout=400, check=True)
    for copy in ("received/from_b", "loopback-output/from_b"):
        assert (tmp_path / copy).read_bytes() == (tmp_path / "b.bin").read_bytes()
    assert (tmp_path / "outage.png").exists() and (tmp_path / "report.html").exists()


@every_page
def test_commands_parse(page):
    text = page.read_text().replace("\\\n", " ")
    for line in re.findall(r"^ *(?:\.venv/bin/)?cmf ([a-z]+ +[^\n&]*)", text, re.MULTILINE):
        words = cli._join_negative_values(shlex.split(line, comments=True))
        assert cli._parser(words[0]).parse_args(words).command == words[0]


@every_page
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_a_pages_sessions_run_as_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("module", list(filter(has_examples, MODULES)), ids=module_name)
def test_a_modules_examples_run_as_shown(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(f"gnuradio.{module_name(module)}"))
    assert outcome.attempted and not outcome.failed


def test_the_site_builds_without_a_warning(tmp_path):
    sphinx = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning"]
    subprocess.run([*sphinx, "--conf-dir", ROOT / "docs", ROOT, tmp_path], check=True, timeout=170)
    reference = (tmp_path / "docs" / "api.html").read_text()
    for line in (ROOT / "tests" / "public_names.txt").read_text().splitlines():
        if line.startswith("cmf.") and "(0: " in line and "(0: self" not in line:
            assert f'id="gnuradio.{line.partition("(")[0]}"' in reference
    assert not re.search(r'<(script|link) [^>]*="https?:', reference)
    assert (tmp_path / "index.html").exists() and (tmp_path / "searchindex.js").exists()
