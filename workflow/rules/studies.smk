checkpoint recursion_round:
    input:
        lambda wildcards: PLAN.round_inputs(int(wildcards.round)),
    output:
        f"{OUT}/studies/recursion/round-{{round}}/agreement.json",
    log:
        f"{OUT}/logs/recursion_{{round}}.log",
    localrule: True
    conda:
        CONDA
    params:
        settings=PLAN.settings,
    shell:
        "kperp recursion-round {wildcards.round} --settings {params.settings:q}"
        " 2>&1 | tee {log:q}"


rule recursion_generator:
    input:
        lambda wildcards: PLAN.round_inputs(int(wildcards.round) - 1),
    output:
        f"{OUT}/studies/recursion/round-{{round}}/generator.h5",
    log:
        f"{OUT}/logs/recursion_generator_{{round}}.log",
    conda:
        CONDA
    resources:
        **TRAINING,
    params:
        settings=PLAN.settings,
    shell:
        "kperp recursion-generator {wildcards.round} --threads {threads}"
        " --settings {params.settings:q} 2>&1 | tee {log:q}"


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
        settings=PLAN.settings,
    shell:
        "kperp study {wildcards.study} --settings {params.settings:q} 2>&1 | tee {log:q}"


for study_name in STUDIES:

    rule:
        name:
            study_name
        input:
            f"{OUT}/studies/{study_name}.json",
        localrule: True
