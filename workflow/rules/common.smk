from kperp.analysis.verdict import verdict
from kperp.pipeline.steps import is_current

# This interpreter's kperp, so that jobs need nothing on PATH.
KPERP = f"{shlex.quote(sys.executable)} -m kperp"
CONDA = "../../envs/kperp.yaml"
TRAINING = training_resources(CONFIG)
REDUCTION = reduction_resources(CONFIG)


wildcard_constraints:
    run=PLAN.run_pattern,


onsuccess:
    if is_current(CONFIG, "gather") and os.path.exists(f"{OUT}/summary.json"):
        print(verdict(CONFIG.outdir))
