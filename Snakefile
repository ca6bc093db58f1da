import shlex
import sys

from snakemake.logging import logger
from snakemake.utils import min_version

from kperp.errors import KperpError
from kperp.pipeline.launch import launch
from kperp.pipeline.plan import Plan
from kperp.pipeline.requests import job_resources

min_version("9.27")

# kperp reads config.yaml itself, then lays --configfile and --config over it.
try:
    CONFIG = launch(workflow, logger.warning)
    PLAN = Plan(CONFIG, workflow, ancient, logger.warning)
except KperpError as error:
    sys.exit(f"Error: {error}")

OUT = str(CONFIG.outdir)


include: "workflow/rules/common.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/training.smk"
include: "workflow/rules/gather.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/export.smk"


rule all:
    default_target: True
    input:
        rules.fit.input,
        rules.tables.output,
        rules.report.output,
    localrule: True
