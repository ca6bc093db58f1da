"""What is up to date: stamp(step) = hash(method version, its keys, the stamps of its inputs).

Every product carries its stamp, and whatever reads a product goes through `verify`.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from kperp.config.folders import with_folders, without_folders
from kperp.config.loading import stored_config
from kperp.config.run import Config, differences, flattened
from kperp.errors import KperpError
from kperp.io import store
from kperp.io.files import hash_file, hash_values, write_json
from kperp.io.plugins import names_a_class, source_hash
from kperp.io.provenance import provenance
from kperp.pdf.locate import content_hash, hadron_files, hadron_hashes, is_embedded, source_files
from kperp.run.layout import product
from kperp.run.steps import OPTIONAL, STEPS, all_keys

# Raise this when a change to the code makes the stored tables or Stage I unlike new ones.
METHOD_VERSION = 1
# Raise this when only Stage II changes, so that the tables and Stage I stay current.
STAGE2_VERSION = 3
# Format 1 kept no hash of the PDF files; this is that of the table that it came with.
_EMBEDDED_IN_FORMAT_1 = "387f5b00cfc35f1e7ab71376ccf1642a5924b276cb6b34e60cf968c82471e265"


class Stale(KperpError):
    """A product was made with other settings, or from other inputs."""


def code_hashes(config: Config) -> dict[str, str]:
    """The hashes of the files of the user's own classes: a `model` and an `implementation`."""
    named = {"model": config.stage2.model, "implementation": config.theory.implementation}
    return {key: source_hash(name) for key, name in named.items() if name and names_a_class(name)}


def _needs_wide_pdf(config: Config) -> bool:
    """Evolution needs all flavours over a wide range, which is a second embedded file."""
    return config.theory.order is not None


def pdf_files(config: Config) -> list[Path]:
    """The first file of each collinear set, or where it will be once it has been fetched."""
    sets = [source_files(config.pdf, _needs_wide_pdf(config)), *hadron_files(config.theory)]
    return [files[0] for files in sets]


def theory_hashes(config: Config) -> dict[str, str]:
    """The hashes of the outside files that the theory's tables depend on, other than the data."""
    hashes = {"pdf_files": content_hash(config.pdf, _needs_wide_pdf(config))}
    if of_hadrons := hadron_hashes(config.theory):
        hashes["pdf_files_of_hadrons"] = hash_values(of_hadrons)
    return hashes | {key: digest for key, digest in code_hashes(config).items() if key != "model"}


def source_hashes(config: Config) -> dict[str, str]:
    """The hash of the content of every file from outside the run."""
    hashes = theory_hashes(config) | code_hashes(config)
    for dataset in config.datasets:
        if not dataset.location.exists():
            raise KperpError(
                f"datasets: the file of {dataset.name}, {dataset.location}, is missing"
            )
        hashes[f"data/{dataset.name}"] = hash_values([hash_file(path) for path in dataset.paths()])
    # Whatever needs one of these says so if it cannot be read.
    with suppress(OSError):
        hashes["comparison"] = hash_file(config.figures.comparison_file)
    if config.pseudo and config.pseudo.generator:
        with suppress(store.DamagedFile):
            hashes["generator"] = header(Path(config.pseudo.generator))["stamp"]
    return hashes


def chained(step: str, settings: dict[str, Any], *inputs: str) -> str:
    """A null counts as absent, so a new key that is null by default changes no stamp."""
    # A generator's content counts, not its place: results may be moved.
    used = [item for item in flattened(settings).items() if item[0] != "pseudo.generator"]
    return hash_values(METHOD_VERSION, step, used, inputs)


def stamp(config: Config, step: str, hashes: dict[str, str] | None = None) -> str:
    """The stamp that `step` would give its product now, or with the sources of `hashes`."""
    declared, hashes = STEPS[step], hashes or source_hashes(config)
    sources = [hashes[name] for name in sorted(hashes) if name.startswith(declared.sources)]
    inputs = [stamp(config, name, hashes) for name in declared.inputs]
    inputs += [header(product(config, name))["stamp"] for name in available(config, step)]
    if step == "train":
        inputs.append(f"Stage II, version {STAGE2_VERSION}")
    return chained(step, config.dump(*declared.keys) if declared.keys else {}, *sources, *inputs)


def described(config: Config, step: str, **hashes: str) -> dict[str, Any]:
    """What a product says about how it was made."""
    settings = without_folders(config.dump(*all_keys(step)))
    return provenance(settings, source_hashes(config) | hashes) | {"stamp": stamp(config, step)}


def header(path: Path) -> dict[str, Any]:
    """What a product says about itself; all of it, if it is JSON."""
    if path.suffix == ".h5":
        with store.opened(path) as file:
            return _with_todays_stamp(store.attributes(file), path)
    try:
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".html":
            return dict(re.findall(r'<meta name="(stamp|fit)" content="(\w+)"', text))
        return dict(json.loads(text))
    except (FileNotFoundError, NotADirectoryError):
        raise store.DamagedFile(f"{path} is missing") from None
    except (OSError, ValueError, TypeError) as error:
        raise store.DamagedFile(f"{path} is corrupt: {error}") from None


def _with_todays_stamp(recorded: dict[str, Any], path: Path) -> dict[str, Any]:
    """The inputs of format 1 hold all that goes into their stamp."""
    step = "prepare"
    if recorded["format_version"] > 1 or path.name != STEPS[step].product:
        return recorded
    config, hashes = (
        stored_config(recorded["config"], all_keys(step), path),
        recorded["input_hashes"],
    )
    hashes["pdf_files"] = _EMBEDDED_IN_FORMAT_1 if is_embedded(config.pdf) else hashes["pdf"]
    return recorded | {"stamp": stamp(config, step, hashes)}


def verify(path: Path, expected: str, config: Config) -> dict[str, Any]:
    """The header of a product that has the `expected` stamp; `config` only explains a refusal."""
    recorded = header(path)
    if recorded.get("stamp") != expected:
        changed = differences(recorded.get("config", {}), config)
        cause = f"with other settings ({'; '.join(changed)})" if changed else "from other inputs"
        raise Stale(f"{path} was made {cause}")
    return recorded


def require(config: Config, step: str) -> Path:
    """The product of a step, which must be that of `config`."""
    path = product(config, step)
    try:
        verify(path, stamp(config, step), config)
    except (Stale, store.DamagedFile) as error:
        remedy = "give the settings that made it, or run snakemake to make it"
        raise type(error)(f"{error}; {remedy}") from None
    return path


def is_current(config: Config, step: str) -> bool:
    """Whether `require` would pass."""
    with suppress(Stale, store.DamagedFile):
        return product(config, step).exists() and bool(require(config, step))
    return False


def belongs(config: Config, step: str) -> bool:
    """Whether a product is of this fit, whatever its own keys were."""
    with suppress(KperpError, KeyError):
        path = product(config, step)
        recorded, own_keys = header(path), set(all_keys(step)) - set(all_keys("gather"))
        if not own_keys:
            return is_current(config, step)
        made = stored_config(with_folders(recorded["config"], config.dump()), own_keys, path)
        like = config.model_copy(update={key: getattr(made, key) for key in own_keys})
        return is_current(like, step)
    return False


def available(config: Config, step: str) -> list[str]:
    """The optional inputs of a step that it can use.

    Figures may be drawn to taste by hand, and a total band stays the fit's until it is replaced.
    """
    usable = {"figures": shows_fit, "total": shows_fit}
    return [name for name in OPTIONAL.get(step, ()) if usable.get(name, is_current)(config, name)]


def shows_fit(config: Config, step: str) -> bool:
    """Whether a product that names its fit is of this one, whatever else it shows."""
    path = product(config, step)
    return path.exists() and names_fit(path, stamp(config, "gather"))


def names_fit(path: Path, fit_stamp: str) -> bool:
    """Whether a product can be read, and says that it was made from the fit with this stamp."""
    with suppress(store.DamagedFile):
        return bool(header(path).get("fit") == fit_stamp)
    return False


@contextmanager
def manifested(config: Config, step: str) -> Iterator[None]:
    """For a step whose files cannot carry a stamp: it is current once all are written."""
    product(config, step).unlink(missing_ok=True)
    yield
    write_json(product(config, step), described(config, step) | {"fit": stamp(config, "gather")})
