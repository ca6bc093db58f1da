rule train:
    """A batch. Its replica files are not declared, so a failed job keeps the finished ones."""
    input:
        PLAN.training_inputs,
        PLAN.unless_batch_intact,
    output:
        r"{run}/batches/{first,\d+}-{last,\d+}.json",
    log:
        "{run}/logs/train_{first}-{last}.log",
    conda:
        CONDA
    resources:
        **TRAINING,
    params:
        settings=PLAN.settings,
    shell:
        "kperp train {wildcards.first}-{wildcards.last} --threads {threads}"
        " --settings {params.settings:q} 2>&1 | tee {log:q}"


rule replica:
    """One replica's file, when it is asked for by name. Nothing else depends on this rule."""
    input:
        PLAN.training_inputs,
        PLAN.replica_inputs,
    output:
        "{run}/{stage}/replica_{number}.h5",
    log:
        "{run}/logs/{stage}_{number}.log",
    wildcard_constraints:
        stage="stage1|grid|stage2",
        number=r"\d{4}|[1-9]\d{4}\d*",  # Snakemake cannot parse an open-ended count
    conda:
        CONDA
    resources:
        **TRAINING,
    params:
        settings=PLAN.settings,
    shell:
        "kperp train {wildcards.number} --through {wildcards.stage} --threads {threads}"
        " --settings {params.settings:q} 2>&1 | tee {log:q}"


rule central:
    input:
        "{run}/tmd.h5",
        PLAN.training_inputs,
        PLAN.unless_current("central"),
    output:
        "{run}/central.h5",
    log:
        "{run}/logs/central.log",
    conda:
        CONDA
    resources:
        **TRAINING,
    params:
        settings=PLAN.settings,
    shell:
        "kperp central --threads {threads} --settings {params.settings:q}" " 2>&1 | tee {log:q}"


onstart:
    PLAN.discard_forced()
