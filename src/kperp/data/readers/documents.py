"""List the HEPData or NangaParbat tables of a file, a folder or an archive."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from kperp.config.datasets import SUBMISSION, YAML_SUFFIXES, Dataset, record_files
from kperp.data.readers.delimited import UnknownFormat
from kperp.data.readers.hepdata.csv_download import is_csv_download, listed_csv
from kperp.data.readers.hepdata.json_download import is_json_download, listed_json
from kperp.data.readers.hepdata.listing import Listed, listed_tables, table_number
from kperp.data.readers.strict_json import parse_json
from kperp.errors import KperpError
from kperp.io.text import MAX_BYTES, File, Packed, read_text, read_yaml, read_yaml_documents

MAX_FILES = 500

Files = Mapping[Path, File]


def packed_files(members: dict[str, bytes], place: Path) -> Files:
    """The tables of an archive, as if its one folder of them had been unpacked."""
    files = {
        place / name: Packed(place / name, content)
        for name, content in members.items()
        if not any(part.startswith((".", "__MACOSX")) for part in Path(name).parts)
    }
    tables = record_files(files)
    submissions = [path for path in tables if path.name == SUBMISSION]
    folders = {path.parent for path in submissions or tables}
    if len(folders) > 1:
        raise KperpError(f"{place} has tables in several folders; unpack it, and name one")
    if not tables and len(files) != 1:
        raise UnknownFormat(place, "it is neither an .xlsx workbook nor an archive of tables")
    return {path: files[path] for path in tables if path.parent in folders} or files


def list_record(files: Files, dataset: Dataset) -> list[Listed]:
    """The tables of a folder, in the record's order."""
    submission = next((path for path in files if path.name == SUBMISSION), None)
    # JSON beside a submission file is most often a resource, which is not read.
    _check_size([f for p, f in files.items() if not (submission and _is_json(p))], dataset)
    if submission:
        tables = {p: partial(_load, file, dataset) for p, file in files.items() if p != submission}
        entries = read_yaml_documents(files[submission], dataset.encoding)
        listed = listed_tables(entries, submission, tables, whole=not dataset.tables)
        _check_size([files[Path(t.name)] for t in listed if Path(t.name) in files], dataset)
        return listed
    listed = []
    for path, file in files.items():
        if path.suffix.lower() in YAML_SUFFIXES:
            listed.append(Listed(str(path), partial(_load, file, dataset), table_number(path.stem)))
        elif _is_json(path):
            listed.append(_one_table(_parse(file, dataset), file))
        elif is_csv_download(text := read_text(file, dataset.encoding)):
            listed.append(listed_csv(text, str(path)))
        else:
            raise KperpError(f"{path} is not HEPData's CSV; move it away, or name one file")
    if len({item.doi for item in listed}) > 1:
        raise KperpError(f"{dataset.location} mixes tables of several records; name one")
    return sorted(listed, key=lambda item: item.number or 0) if listed and listed[0].doi else listed


def list_file(file: File, is_json: bool, dataset: Dataset) -> list[Listed]:
    """The tables of a YAML or JSON file: one, or a whole record."""
    path = Path(str(file))
    if is_json:
        documents = [parse_json(read_text(file, dataset.encoding), str(file))]
    else:
        documents = read_yaml_documents(file, dataset.encoding)
    if len(documents) != 1:
        return listed_tables(documents, path, {}, whole=True)
    table = _one_table(documents[0], file)
    # A table is identified by the submission file beside it.
    for submission in (other for other in dataset.paths()[1:] if other.name == SUBMISSION):
        entries = read_yaml_documents(submission, dataset.encoding)
        entries = [e for e in entries if isinstance(e, dict) and "dependent_variables" not in e]
        return listed_tables(entries, submission, {path: table.load}, whole=False) or [table]
    return [table]


def _is_json(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def _check_size(files: list[File], dataset: Dataset) -> None:
    place = dataset.location
    if len(files) > MAX_FILES:
        raise KperpError(f"{place} has more than the limit of {MAX_FILES} files of tables")
    size = sum(len(file.content) for file in files if isinstance(file, Packed))
    size += sum(file.stat().st_size for file in files if isinstance(file, Path) and file.is_file())
    if size > MAX_BYTES:
        raise KperpError(
            f"the tables of {place} are larger than the limit of {MAX_BYTES // 2**20} MiB; "
            "name the file of one"
        )


def _parse(file: File, dataset: Dataset) -> Any:
    if _is_json(Path(str(file))):
        return parse_json(read_text(file, dataset.encoding), str(file))
    return read_yaml(file, dataset.encoding)


def _load(file: File, dataset: Dataset) -> Any:
    return _one_table(_parse(file, dataset), file).load()


def _one_table(document: Any, file: File) -> Listed:
    name = str(file)
    if is_json_download(document):
        return listed_json(document, name)
    keys = document.keys() if isinstance(document, dict) else set()
    if "data_tables" in keys:
        raise KperpError(
            f"{name} is the index of a HEPData record, and holds no numbers; download one table "
            "as JSON, or the record as YAML or CSV"
        )
    if not keys & {"dependent_variables", "independent_variables"}:
        raise UnknownFormat(name, "it has no `dependent_variables`")
    return Listed(name, lambda: document, table_number(Path(name).stem))
