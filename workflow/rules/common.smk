from kperp.analysis.verdict import verdict
from kperp.pipeline.steps import is_current

# This interpreter's kperp, so that jobs need nothing on PATH.
KPERP = f"{shlex.quote(sys.executable)} -m kperp"
CONDA = "../../envs/kperp.yaml"
TRAINING = training_resources(CONFIG)
REDUCTION = reduction_resources(CONFIG)

# What rules call `kperp` and `$execution`. Neither alters a result, so they are kept out of
# `params` and the commands, whose change would rerun the jobs.
shell.prefix(
    f'set -euo pipefail; kperp() ({KPERP} "$@"); '
    f"execution='-s device={CONFIG.device} -s stack={CONFIG.stack or 'null'}'; "
)


wildcard_constraints:
    run=PLAN.run_pattern,


onsuccess:
    if is_current(CONFIG, "gather") and os.path.exists(f"{OUT}/summary.json"):
        print(verdict(CONFIG.outdir))
