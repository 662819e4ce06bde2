"""The table of a collection: a row for each labelled set, whose columns are keys of a study."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from osil._core.errors import InputError, blaming, suggest
from osil._study import ROOT
from osil._study.fetch import contested_names, main_file, urls_of
from osil._study.studies import NAME_RULE, check_urls, completed, for_preparing, is_study_name, only
from osil._study.yaml_files import WITH_FILES, Settings, schema_of, typed, validate

FOLDER = "collection"  # in reports/, data/raw/ and data/processed/
OURS = ROOT / "config/collection.tsv"
ALL = "all"  # stands for every family together
_ABOUT = ("name", "family", "version_of", "terms", "citation")
_ADDRESS = ("url", "sha256")  # a second file may have them too, as `labels.url`
_FOR_ONE_ANSWER = ("method", "k", "clusters", "vary", "scanpy_dataset")


def load_collection(config: Settings, root: Path = Path()) -> dict[str, Settings]:
    """For each set: what is said `about` it, its `place` in the table, `study` and `sources`."""
    path = Path(config["collection"] or OURS).expanduser()
    sets: dict[str, Settings] = {}
    lines: dict[str, int] = {}
    for line, cells in _rows(path):
        name = cells.get("name", "")
        place = f"{path.name}, line {line}" + (f" ({name})" if name else "")
        with _naming(place):
            # Names become folders, and many file systems ignore their case.
            if lines.setdefault(name.lower(), line) != line:
                raise InputError(f"line {lines[name.lower()]} has the same name. Rename one.")
            about = _about(cells)
        keys = {key: cell for key, cell in cells.items() if key not in _ABOUT}
        study, sources = _study(name, keys, place, path.parent, config, root)
        sets[name] = {"about": about, "place": place, "study": study, "sources": sources}
    _mark_contested([source for entry in sets.values() for source in entry["sources"]])
    _mark_versions(sets)
    return sets


def _rows(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line, and its filled cells."""
    from osil._read.annotations import table_rows

    if not path.is_file():
        raise InputError(f"collection: there is no file {path}.")
    with blaming(path):
        rows = [row for row in table_rows(path, None) if not row.is_comment]
        if len(rows) < 2:
            raise InputError("it needs a header, and a row for each set.")
        parts = (cell.strip().partition(".") for cell in rows[0].cells[: rows[0].used_width])
        header = [key.lower() + dot + inner for key, dot, inner in parts]
        for key in header:
            if key and header.count(key) > 1:
                raise InputError(f"the header has '{key}' twice.")
        if "name" not in header:
            raise InputError(f"its first line has no column 'name'. {suggest('name', header)}")
    for row in rows[1:]:
        if row.used_width > len(header):
            raise InputError(f"{path.name}, line {row.line}: it has more cells than the header.")
        cells = zip(header, map(str.strip, row.cells), strict=False)
        # R and pandas write their row numbers under an empty heading.
        yield row.line, {key: cell for key, cell in cells if cell and (key or not cell.isdigit())}
    with _naming(f"{path.name}, line {rows[0].line}"):  # of a column that no row fills
        _check_keys(filter(None, header))


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _check_keys(columns: Iterable[str]) -> None:
    known = [*_ABOUT, *schema_of("study")["properties"]]
    for key in (column.partition(".")[0] for column in columns):
        if key not in known:
            raise InputError(f"unknown key '{key}'. {suggest(key, known)}")
        if key in _FOR_ONE_ANSWER:
            raise InputError(f"'{key}' does not apply to a collection. Remove that column.")


def _about(cells: dict[str, str]) -> dict[str, str]:
    _check_keys(cells)
    if "name" not in cells:
        raise InputError("give it a `name`.")
    if not is_study_name(cells["name"]):
        raise InputError(NAME_RULE)
    if cells.get("family", ALL).lower() == ALL:
        raise InputError(f"give it a `family`, other than '{ALL}'.")
    if not any(key.partition(".")[0] == "labels" for key in cells):
        raise InputError("say under `labels` where its known classes are.")
    return {key: cells.get(key, "") for key in _ABOUT}


def _study(
    name: str, cells: dict[str, str], place: str, folder: Path, config: Settings, root: Path
) -> tuple[Settings, list[Settings]]:
    """The keys for preparing it, and its files, each as the keys that `fetch` takes."""
    with _naming(place):
        keys = typed(_nested(cells), schema_of("study"))
    addresses = {}
    for key in (key for key in WITH_FILES if isinstance(keys.get(key), dict)):
        address = {x: keys[key].pop(x) for x in _ADDRESS if x in keys[key]}
        addresses[key] = address | {"name": f"{FOLDER}/{name}/{key}"}
        validate(address, schema_of("study"), f"{place}: {key}")
        if "url" in address:
            with _naming(f"{place}: {key}"):
                check_urls(address)
            if "path" in keys[key]:
                raise InputError(f"{place}: give {key}.path or {key}.url, not both.")
            keys[key]["path"] = str(main_file(addresses[key], root).absolute())
    study = completed(keys, name, folder, config | {"per_study": {}}, place)
    study = for_preparing(study) | {"name": f"{FOLDER}/{name}"}
    sources = [only(study, ("name", "path", *_ADDRESS))]
    for key, address in addresses.items():
        if "path" in study[key]:
            sources.append(address if "url" in address else address | only(study[key], ("path",)))
    return study, sources


def _nested(cells: dict[str, str]) -> Settings:
    """A column such as `expression.recipe` holds a key within a key."""
    keys: Settings = {}
    if "labels" in cells and any(key.startswith("labels.") for key in cells):
        cells = {"labels.column" if key == "labels" else key: x for key, x in cells.items()}
    for key, cell in cells.items():
        inner, rules = keys, schema_of("study")
        # The user's own names, as under `weights`, may hold a dot.
        while "." in key and key.partition(".")[0] in rules.get("properties", ()):
            first, _, key = key.partition(".")
            inner, rules = inner.setdefault(first, {}), rules["properties"][first]
            if not isinstance(inner, dict):
                raise InputError(f"give '{first}' or '{first}.{key}', not both.")
        inner[key] = cell
    return keys


def _mark_contested(sources: list[Settings]) -> None:
    addresses = [urls_of(source) for source in sources]
    for source in sources:
        source["contested"] = contested_names(urls_of(source), addresses)


def _mark_versions(sets: dict[str, Settings]) -> None:
    """Rows that read the same data are versions of one study, whether or not they say so."""
    first: dict[str, str] = {}
    for name, entry in sets.items():
        about, data = entry["about"], only(entry["study"], ("path", "url", "select"))
        about["version_of"] = about["version_of"] or first.get(str(data), name)
        first.setdefault(str(data), about["version_of"])
