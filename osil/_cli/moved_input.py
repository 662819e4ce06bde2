"""A study keeps its options and its names when its input moves."""

import json
from pathlib import Path

import yaml

from osil._base.errors import InputError
from osil._cli.reading import relative, say
from osil._pipeline.files import staged
from osil._pipeline.names_table import names_table
from osil._pipeline.records import sha256
from osil._pipeline.stored import StoredStudy
from osil._pipeline.studies import sources_of, study_files, unchecked
from osil._read.members import members


def local_studies() -> dict[str, Path]:
    return {name: path for name, path in study_files().items() if not path.is_absolute()}


def follow_input(files: list[Path], usual_name: str) -> list[str]:
    """Point the studies whose input is gone to these files, if they are it. Returns their names."""
    moved = []
    for name, path in local_studies().items():
        old = sources_of(study := unchecked(path))
        if len(old) != len(files) or any(file.exists() for file in old):
            continue
        known = {checksum for _, checksum in StoredStudy(name).record("page").get("checksums", ())}
        parts = [part for file in files for part in members(file) if part.is_file()]
        if known and parts and all(sha256(part) in known for part in parts):
            _write_path(path, files)
            say(f"{old[0]} has moved to {files[0]}, so {path} now names that.")
            moved.append(name)
        elif name == usual_name and ({"ignore", "names"} & {*study} or names_table(name).exists()):
            raise InputError(
                f"{path} is of {old[0]}, which is gone, and {files[0]} may be other data. To keep "
                f"that study's options and names, write `path: {relative(files[0])}` in it. For a "
                "new study, give another --name."
            )
    return moved


def _write_path(study: Path, files: list[Path]) -> None:
    """The rest of the file stays as the user wrote it."""
    paths, text = [*map(relative, files)], study.read_text(encoding="utf-8")
    key, value = next(pair for pair in yaml.compose(text).value if pair[0].value == "path")
    last = value.value[-1] if value.id == "sequence" and not value.flow_style else value
    written = json.dumps(paths if paths[1:] else paths[0], ensure_ascii=False)
    with staged([study]) as (unfinished,):
        edited = f"{text[: key.start_mark.index]}path: {written}{text[last.end_mark.index :]}"
        unfinished.write_text(edited, encoding="utf-8")
