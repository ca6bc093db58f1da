from kperp.figures.names import SECTIONS, figure_sections

FIGURES = figure_sections(CONFIG)


rule figures:
    input:
        f"{OUT}/tmd.h5",
        [f"{OUT}/central.h5"] if "profiles" in FIGURES else [],
        PLAN.outputs("closure_check") if "closure" in FIGURES.values() else [],
        PLAN.requested_total,
        PLAN.unless_current("figures"),
    output:
        PLAN.outputs("figures"),
        [f"{OUT}/figures/{name}.pdf" for name in FIGURES],
        [
            report(
                f"{OUT}/figures/{name}.png",
                caption=f"../report/{section}.rst",
                category=SECTIONS[section],
            )
            for name, section in FIGURES.items()
        ],
    log:
        f"{OUT}/logs/figures.log",
    conda:
        CONDA
    threads: PLAN.cores
    resources:
        **SHARED_OUT,
    params:
        settings=PLAN.settings,
    shell:
        "kperp figures --threads {threads} --settings {params.settings:q} 2>&1 | tee {log:q}"


rule report:
    """Waits only for the studies that were asked for; its stamp notices any others."""
    input:
        rules.figures.output,
        PLAN.requested_studies,
        PLAN.unless_current("report"),
    output:
        PLAN.outputs("report"),
    log:
        f"{OUT}/logs/report.log",
    conda:
        CONDA
    resources:
        **REDUCTION,
    params:
        settings=PLAN.settings,
    shell:
        "kperp report --settings {params.settings:q} 2>&1 | tee {log:q}"
