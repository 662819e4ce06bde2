"""One whole run among the quick tests, which CI also runs on the newest libraries."""

import naive
import pandas as pd
from commands import osil, table


def test_a_report_with_names_and_a_comparison_prints_no_warning(tmp_path):
    pd.DataFrame(naive.blobs(45, 3)[0]).add_prefix("x").to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "config").mkdir()
    settings = "methods: [ward, autosil]\nk_max: 4\ntrust: {null_draws: 19, resamples: 5}\n"
    (tmp_path / "config/config.yaml").write_text(settings)
    said = osil("report", "d.csv", cwd=tmp_path).stderr
    with (tmp_path / "config/studies/d.yaml").open("a") as study:
        study.write("names: {0: First}\n")
    said += osil("report", "d.csv", "--no-compare", cwd=tmp_path).stderr
    assert "Warning" not in said and (tmp_path / "reports/d/comparison.html").exists()
    assert table(tmp_path / "reports/d/clusters.tsv")["name"][0] == "First"
    assert not any("FutureWarning" in log.read_text() for log in tmp_path.rglob("*.log"))
