import json

from kperp.analysis.verdict import verdict
from kperp.run.steps import STUDIES, is_current

# This interpreter's kperp, so that jobs need nothing on PATH.
KPERP = f"{shlex.quote(sys.executable)} -m kperp"
CONDA = "../../envs/kperp.yaml"
TRAINING = training_resources(CONFIG)
REDUCTION = reduction_resources(CONFIG)

# What rules call `kperp`. In the commands themselves, another interpreter would rerun the jobs.
shell.prefix(f'set -euo pipefail; kperp() ({KPERP} "$@"); ')


wildcard_constraints:
    run=PLAN.run_pattern,


def requested_studies(wildcards):
    targets = workflow.dag_settings.targets if workflow.dag_settings else ()
    return [f"{OUT}/studies/{name}.json" for name in STUDIES if name in targets]


def recursion_rounds():
    """The rounds so far: each is run only if the one before did not agree."""
    rounds = []
    for number in range(1, CONFIG.recursion.rounds + 1):
        rounds.append(checkpoints.recursion_round.get(round=number).output[0])
        with open(rounds[-1]) as result:
            if json.load(result)["mismatch"] <= CONFIG.recursion.tolerance:
                break
    return rounds


def study_inputs(wildcards):
    name = wildcards.study
    needed = recursion_rounds() if name == "recursion" else PLAN.fits(name)
    return [*needed, PLAN.unless_current(name, f"studies/{name}.json")(wildcards)]


onsuccess:
    if is_current(CONFIG, "gather") and os.path.exists(f"{OUT}/summary.json"):
        print(verdict(CONFIG.outdir))
