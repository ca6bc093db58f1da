rule fetch_pdf:
    """Local, since compute nodes are often offline."""
    output:
        "pdfsets/{name}/{name}.info",
    log:
        "pdfsets/{name}.log",
    wildcard_constraints:
        name=PLAN.absent_set_pattern,
    localrule: True
    conda:
        CONDA
    shell:
        "kperp fetch-pdf {wildcards.name:q} 2>&1 | tee {log:q}"


rule tabulate:
    """The theory's tables. They are not declared, so that those that are current can stay."""
    input:
        PLAN.pdf,
        PLAN.unless_tables_current,
    output:
        f"{OUT}/theory/tables.json",
    log:
        f"{OUT}/logs/tabulate.log",
    conda:
        CONDA
    threads: PLAN.cores
    resources:
        **SHARED_OUT,
    params:
        settings=PLAN.settings,
    shell:
        "kperp tabulate --needed --threads {threads} --settings {params.settings:q}"
        " 2>&1 | tee {log:q}"


rule table:
    """One data set's tables, when they are asked for by name. Nothing else depends on this rule."""
    input:
        PLAN.pdf,
        PLAN.unless_table_current,
    output:
        f"{OUT}/theory/{{dataset}}.h5",
    log:
        f"{OUT}/logs/tabulate_{{dataset}}.log",
    conda:
        CONDA
    resources:
        **REDUCTION,
    params:
        settings=PLAN.settings,
    shell:
        "kperp tabulate {wildcards.dataset:q} --settings {params.settings:q} 2>&1 | tee {log:q}"


rule prepare:
    """Runs the checks of `kperp check`; all training waits for it."""
    input:
        PLAN.pdf,
        PLAN.tables(),
        PLAN.unless_current("prepare"),
    output:
        "{run}/inputs.h5",
    log:
        "{run}/logs/prepare.log",
    retries: 0  # a bad table stays bad
    localrule: True
    conda:
        CONDA
    params:
        settings=PLAN.settings,
    shell:
        "kperp prepare --settings {params.settings:q} 2>&1 | tee {log:q}"
