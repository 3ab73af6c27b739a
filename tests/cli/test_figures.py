"""``cmf figures``, with few trials."""

import csv

import pytest
from gnuradio.cmf.cli import main


def test_every_figure_comes_as_png_pdf_and_csv(tmp_path, capsys):
    assert main(["figures", "--out", str(tmp_path), "--effort", "0.003", "--workers", "1"]) == 0
    names = [*(f"fig{number}" for number in range(2, 10)), "coded"]
    assert len(list(tmp_path.iterdir())) == 3 * len(names)
    tables = {}
    for name in names:
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        with (tmp_path / f"{name}.csv").open() as file:
            tables[name] = list(csv.DictReader(file))

    def column(name, heading):
        return {row[heading] for row in tables[name]}

    assert column("fig2", "relays") == {"1", "2", "3"}
    assert column("fig3", "method") == {"optimal", "iterative"}
    assert column("fig4", "metric") == {"ser"}
    assert column("fig5", "scheme") >= {"bound", "m-cmf", "a-cmf", "af", "df2", "df3"}
    assert column("fig7", "scheme") == {"a-cmf", "a-cmf-total"}
    assert column("fig8", "channel") == {"complex"}
    assert column("fig9", "variances") >= {"1.25 0.75", "1.5 0.5"}
    assert column("coded", "metric") == {"fer", "outage"}
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["Bound,", "M", "=", "1", "22.99"] in lines  # −2 / ln 0.99 is 22.99 dB.


@pytest.mark.parametrize(
    ("extra", "cause"), [("--only 1", "figure must be one of"), ("--effort 0", "effort must be")]
)
def test_bad_input_is_refused(tmp_path, capsys, extra, cause):
    assert main(["figures", "--out", str(tmp_path), *extra.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
