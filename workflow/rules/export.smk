from kperp.export.paths import declared_grids, networks


rule export_grids:
    input:
        f"{OUT}/tmd.h5",
        PLAN.requested_total,
        PLAN.unless_current("export"),
    output:
        PLAN.outputs("export"),
        [str(path) for path in declared_grids(CONFIG)],
    log:
        f"{OUT}/logs/export.log",
    conda:
        CONDA
    resources:
        **REDUCTION,
    params:
        settings=PLAN.settings,
    shell:
        "kperp export --settings {params.settings:q} 2>&1 | tee {log:q}"


rule export_models:
    """Asked for by file name. tmd.h5 stands for the replica's files, which no batch declares."""
    input:
        f"{OUT}/tmd.h5",
    output:
        [f"{OUT}/export/models/replica_{{number}}_{name}.keras" for name in networks(CONFIG)],
    log:
        f"{OUT}/logs/export_models_{{number}}.log",
    wildcard_constraints:
        number=r"\d{4}|[1-9]\d{4,5}",
    conda:
        CONDA
    resources:
        **REDUCTION,
    params:
        settings=PLAN.settings,
    shell:
        "kperp export-models {wildcards.number} --settings {params.settings:q}"
        " 2>&1 | tee {log:q}"


rule export:
    input:
        rules.export_grids.output,
    localrule: True
