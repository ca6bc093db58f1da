# The workflow of `kperp impact`. It reads a finished fit, and so has no rule that could redo one.
# Of the settings it uses only those of the jobs: device, batch_size and cluster.
import json
import shlex
import sys
from pathlib import Path

from snakemake.logging import logger

from kperp.errors import KperpError
from kperp.pipeline.launch import launch
from kperp.pipeline.requests import job_resources
from kperp.run.stamps import header
from kperp.studies.impact.request import SUMMARY, Request

try:
    CONFIG = launch(workflow, logger.warning)
except KperpError as error:
    sys.exit(f"Error: {error}")

KPERP = f"{shlex.quote(sys.executable)} -m kperp"
CONDA = "../envs/kperp.yaml"
shell.prefix(f'set -euo pipefail; kperp() ({KPERP} "$@"); ')


def settings(wildcards, output):
    """Snakemake reruns nothing for a parameter that takes `output`."""
    return json.dumps(CONFIG.dump(), separators=(",", ":"))


def refits(wildcards):
    return [
        str(path) for path in Request.read(Path(wildcards.study)).batch_files(CONFIG.batch_size)
    ]


def total_band(wildcards):
    """A budget that is run later changes the comparison alone."""
    return [str(path) for path in Path(wildcards.study).parents[1].glob("total.h5")]


onsuccess:
    from kperp.studies.impact.compare import describe

    for folder in (Path(target).parent for target in workflow.dag_settings.targets):
        if (folder / SUMMARY).exists():
            print(describe(header(folder / SUMMARY)))
            print(f"The tables and the figure are in {folder}")


rule impact_prepare:
    input:
        "{study}/request.json",
    output:
        "{study}/planned.h5",
    log:
        "{study}/logs/prepare.log",
    retries: 0  # a bad table stays bad
    conda:
        CONDA
    resources:
        **job_resources(CONFIG, training=False),
    params:
        settings=settings,
    shell:
        "kperp impact-prepare {wildcards.study:q} --settings {params.settings:q}"
        " 2>&1 | tee {log:q}"


rule impact_refit:
    input:
        "{study}/planned.h5",
    output:
        r"{study}/refits/{first,\d+}-{last,\d+}.h5",
    log:
        "{study}/logs/refit_{first}-{last}.log",
    conda:
        CONDA
    resources:
        **job_resources(CONFIG, training=True),
    params:
        settings=settings,
    shell:
        "kperp impact-refit {wildcards.study:q} {wildcards.first} {wildcards.last}"
        " --threads {threads} --settings {params.settings:q} 2>&1 | tee {log:q}"


rule impact_compare:
    input:
        "{study}/planned.h5",
        refits,
        total_band,
    output:
        multiext("{study}/impact", ".csv", ".json", ".pdf", ".png"),
    log:
        "{study}/logs/compare.log",
    conda:
        CONDA
    resources:
        **job_resources(CONFIG, training=False),
    params:
        settings=settings,
    shell:
        "kperp impact-compare {wildcards.study:q} --settings {params.settings:q}"
        " 2>&1 | tee {log:q}"
