import json

from kperp.pipeline.steps import STUDIES, settings


def REQUESTED_STUDIES(wildcards):
    targets = workflow.dag_settings.targets if workflow.dag_settings else ()
    return [f"{OUT}/studies/{name}.json" for name in STUDIES if name in targets]


def recursion_rounds():
    """The rounds so far: each is run only if the one before did not agree."""
    rounds = []
    for number in range(1, CONFIG.recursion.rounds + 1):
        rounds.append(checkpoints.recursion_round.get(round=number).output[0])
        with open(rounds[-1]) as result:
            if json.load(result)["largest_pull"] <= CONFIG.recursion.tolerance:
                break
    return rounds


def study_inputs(wildcards):
    name = wildcards.study
    needed = recursion_rounds() if name == "recursion" else PLAN.fits(name)
    return [*needed, PLAN.unless_current(name, f"studies/{name}.json")(wildcards)]


checkpoint recursion_round:
    input:
        lambda wildcards: PLAN.central_fits(int(wildcards.round)),
    output:
        f"{OUT}/studies/recursion/round-{{round}}/agreement.json",
    log:
        f"{OUT}/logs/recursion_{{round}}.log",
    localrule: True
    conda:
        CONDA
    params:
        kperp=KPERP,
        settings=PLAN.settings("prepare"),
    shell:
        "{params.kperp} recursion-round {wildcards.round} --settings {params.settings:q}"
        " 2>&1 | tee {log:q}"


rule study:
    input:
        study_inputs,
    output:
        f"{OUT}/studies/{{study}}.json",
    log:
        f"{OUT}/logs/{{study}}.log",
    wildcard_constraints:
        study="|".join(PLAN.studies),
    conda:
        CONDA
    resources:
        **REDUCTION,
    params:
        kperp=KPERP,
        settings=lambda wildcards: settings(CONFIG, wildcards.study),
    shell:
        "{params.kperp} study {wildcards.study} --settings {params.settings:q} 2>&1 | tee {log:q}"


for study_name in STUDIES:

    rule:
        name:
            study_name
        input:
            f"{OUT}/studies/{study_name}.json",
        localrule: True
