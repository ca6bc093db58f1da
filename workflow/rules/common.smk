from kperp.analysis.verdict import verdict
from kperp.run.stamps import header, is_current

# This interpreter's kperp, so that jobs need nothing on PATH.
KPERP = f"{shlex.quote(sys.executable)} -m kperp"
CONDA = "../../envs/kperp.yaml"
TRAINING = job_resources(CONFIG, training=True)
REDUCTION = job_resources(CONFIG, training=False)
# A job that can share out its work uses the local cores, but queues for only `cluster.cpu_cores`.
SHARED_OUT = {"cpus_per_task": 1} | REDUCTION

# What rules call `kperp`. In the commands themselves, another interpreter would rerun the jobs.
shell.prefix(f'set -euo pipefail; kperp() ({KPERP} "$@"); ')


wildcard_constraints:
    run=PLAN.run_pattern,


def recursion_rounds(wildcards):
    """The rounds so far: each is run only if the one before did not agree."""
    rounds = []
    for number in range(1, CONFIG.recursion.rounds + 1):
        rounds.append(checkpoints.recursion_round.get(round=number).output[0])
        if header(Path(rounds[-1]))["row"]["mismatch"] <= CONFIG.recursion.tolerance:
            break
    return rounds


onsuccess:
    if is_current(CONFIG, "gather") and os.path.exists(f"{OUT}/summary.json"):
        print(verdict(CONFIG))
