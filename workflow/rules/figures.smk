rule figure:
    input:
        unpack(lambda wildcards: figure_of(wildcards).tables),
    output:
        pdf=f"{ROOT}/figures/{{figure}}.pdf",
        png=report(
            f"{ROOT}/figures/{{figure}}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{figure}"},
        ),
    log:
        f"{ROOT}/logs/figures/{{figure}}.log",
    wildcard_constraints:
        figure="|".join(PLAN.figures),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=runtime(60),
    params:
        style=PLAN.config.figures.model_dump_json() + source_digest("figures", "sweeps"),
        caption=lambda wildcards: caption(figure_of(wildcards)),
        figure=figure_of,
        config=PLAN.config,
        view=lambda wildcards: PLAN.view,
    message:
        "Drawing {wildcards.figure}"
    script:
        "../../scripts/figure.py"
