"""`osil name`: apply the edits that a study's page has saved."""

from argparse import Namespace
from pathlib import Path

import yaml

from osil._answer.edits import members_of
from osil._answer.members import Seen, write_members
from osil._base.errors import InputError
from osil._cli.reading import say
from osil._cli.runs import run_again, stored_study
from osil._pipeline.files import staged
from osil._pipeline.names_table import adopt_names_table
from osil._pipeline.schema import read_yaml
from osil._pipeline.studies import study_files


def name(options: Namespace) -> None:
    study = stored_study(options.study)
    if not options.file.exists():
        raise InputError(
            f"there is no {options.file}. Give the path to which the browser saved it."
        )
    seen = Seen.on_page(study)
    if seen is None:
        raise InputError(f"{study.reports} has no tree.tsv. Run the study again.")
    members = members_of(options.file, study.name, seen, study.record("page").get("names", ()))
    table = adopt_names_table(study.name)[0]
    _retire_key(study_files()[study.name], table)
    earlier = table.read_bytes() if table.exists() else None
    write_members(members, table)
    # If they are equal, this call repeats one that was stopped, and that one kept the names.
    if earlier is not None and earlier != table.read_bytes():
        backup = study.processed / "names_before.tsv"
        backup.parent.mkdir(parents=True, exist_ok=True)
        backup.write_bytes(earlier)
        say(f"The earlier names are kept in {backup}.")
    say(f"Wrote {table}, which keeps the names with their samples.")
    say(*run_again(study.name))


def _retire_key(file: Path, table: Path) -> None:
    """The page began with the study file's `names`, so its edits replace them."""
    study = read_yaml(file)
    if "names" not in study:
        return
    text = file.read_text(encoding="utf-8")
    key, value = next(pair for pair in yaml.compose(text).value if pair[0].value == "names")
    lines, end = text.split("\n"), value.end_mark
    for i in range(key.start_mark.line, min(end.line + (end.column > 0), len(lines))):
        lines[i] = f"# {lines[i]}"
    lines.insert(key.start_mark.line, f"# The names are now in {table.name}. They were:")
    with staged([file]) as (unfinished,):
        unfinished.write_text("\n".join(lines), encoding="utf-8")
        del study["names"]
        if read_yaml(unfinished) != study:
            raise InputError(f"remove `names` from {file}, as the page's edits replace it.")
    say(f"`names` in {file} is now a comment, as the page's edits replace it.")
