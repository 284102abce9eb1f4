import re
import shutil
import subprocess

import pytest

import pipecap
from tests.markets import one_pipe


def compiled(folder, tables):
    """What pdflatex says of the tables, in an article with the packages that they name."""
    packages = "".join(re.findall(r"\\usepackage(?:\[\w+\])?\{\w+\}", tables[0].partition("\n")[0]))
    body = "\n".join(tables)
    (folder / "t.tex").write_text(
        rf"\documentclass{{article}}{packages}\begin{{document}}{body}\end{{document}}", "utf-8"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "t.tex"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
def test_tables_compile_and_fit_an_article(cli, tmp_path):
    lines = [
        "compare aca cca -n 9",
        "compare aca cam uniform pro-rata fcfs cca od -n 4",
        "run aca --network europe",
        "run od --network europe:periods=months",
        "compare cam cca --network europe -n 3 --by node --by product --controls",
    ]
    tables = [cli(line, "--format", "latex").out for line in lines]
    names = {"ΔΕΠΑ Εμπορίας": [(9, 6)], "Świnoujście Gąz": [(5, 6)], 'R&D_"100%" <1>': [(3, 6)]}
    tables.append(pipecap.run("aca", one_pipe(10, **names)).text("latex"))
    done = compiled(tmp_path, tables)
    assert (done.returncode, re.findall("Overfull|Float too large", done.stdout)) == (0, []), done.stdout


def test_a_tall_table_goes_on_in_another_float_and_loses_no_row():
    buyers = {f"Buyer{number}": [(number + 1, 1)] for number in range(70)}
    floats = pipecap.run("od", one_pipe(100, **buyers)).text("latex").split(r"\begin{table}")
    assert max(part.count(r"\\") for part in floats) <= 40
    assert set(re.findall(r"Buyer\d+", "".join(floats))) == set(buyers)


def test_a_script_that_pdflatex_lacks_gets_a_warning():
    with pytest.warns(pipecap.PipecapWarning, match="xelatex"):
        pipecap.run("od", one_pipe(10, Нафтогаз=[(9, 6)])).text("latex")
