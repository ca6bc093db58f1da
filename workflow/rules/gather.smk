rule gather:
    input:
        PLAN.training_inputs,
        PLAN.receipts,
        PLAN.unless_current("gather"),
    output:
        "{run}/tmd.h5",
        "{run}/summary.json",
    log:
        "{run}/logs/gather.log",
    conda:
        CONDA
    threads: PLAN.cores
    resources:
        **SHARED_OUT,
    params:
        settings=PLAN.settings,
    shell:
        "kperp gather --threads {threads} --settings {params.settings:q} 2>&1 | tee {log:q}"


rule tables:
    input:
        f"{OUT}/tmd.h5",
        PLAN.requested_total,
        PLAN.unless_current("tables"),
    output:
        PLAN.outputs("tables"),
    log:
        f"{OUT}/logs/tables.log",
    conda:
        CONDA
    resources:
        **REDUCTION,
    params:
        settings=PLAN.settings,
    shell:
        "kperp tables --settings {params.settings:q} 2>&1 | tee {log:q}"


rule fit:
    input:
        f"{OUT}/inputs.h5",
        f"{OUT}/tmd.h5",
        f"{OUT}/summary.json",
    localrule: True
