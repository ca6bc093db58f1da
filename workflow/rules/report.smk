from kperp.figures.names import CAPTIONS, SECTIONS, figure_sections

FIGURES = figure_sections(CONFIG)


rule figures:
    input:
        f"{OUT}/tmd.h5",
        f"{OUT}/central.h5",
        PLAN.fits("closure_check"),
        str(CONFIG.figures.comparison_file),
        PLAN.unless_current("figures", f"figures/{CAPTIONS}"),
    output:
        f"{OUT}/figures/{CAPTIONS}",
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
    resources:
        **REDUCTION,
    params:
        settings=PLAN.settings,
    shell:
        "kperp figures --settings {params.settings:q} 2>&1 | tee {log:q}"


rule report:
    """Waits only for the studies that were asked for; its record notices any others."""
    input:
        rules.figures.output,
        f"{OUT}/studies/closure_check.json",
        requested_studies,
        PLAN.unless_current("report", "report.html"),
    output:
        f"{OUT}/report.html",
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
