import pandas as pd

from osil._core.tables import write_table


def test_names_stay_text_and_the_best_ari_is_bold(tmp_path):
    names = ["=SUM(1)", r"50%_$\x", "-1.5"]
    frame = pd.DataFrame({"name": names, "ari": [0.9001, 0.9, None], "ari_se": [0.1, 0.2, 0.3]})
    write_table(frame, tmp_path / "t.tsv")
    first_column = [line.split("\t")[0] for line in (tmp_path / "t.tsv").read_text().splitlines()]
    assert first_column[1:] == ["'=SUM(1)", *names[1:]]
    latex = (tmp_path / "t.tex").read_text()
    assert r"50\%\_\$\textbackslash{}x & \textbf{0.900} & 0.200 \\" in latex
    assert latex.count("textbf") == 2
