checkpoint recursion_round:
    input:
        PLAN.round_inputs,
        PLAN.unless_current("agreement"),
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
        PLAN.round_inputs,
        PLAN.unless_current("generator"),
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


for study in PLAN.studies:

    rule:
        name:
            f"evaluate_{study}"
        input:
            PLAN.meaningful(study),
            recursion_rounds if study == "recursion" else PLAN.fits(study),
            PLAN.unless_current(study),
        output:
            PLAN.outputs(study),
        log:
            f"{OUT}/logs/{study}.log",
        conda:
            CONDA
        resources:
            **REDUCTION,
        params:
            study=study,
            settings=PLAN.settings,
        shell:
            "kperp study {params.study} --settings {params.settings:q} 2>&1 | tee {log:q}"

    rule:
        name:
            study
        input:
            PLAN.outputs(study),
            # They show its total band.
            PLAN.outputs("tables") + PLAN.outputs("report") if study == "budget" else [],
        localrule: True
