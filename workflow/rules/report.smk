PREVIEW = {}

if PLAN.preview is not None:
    PREVIEW = {"preview": f"{ROOT}/preview.parquet"}

    rule preview:
        input:
            PLAN.stages["sweep"].files["points"],
        output:
            **PREVIEW,
        log:
            f"{ROOT}/logs/preview.log",
        localrule: bool(PLAN.grid.sizes[-1] <= 10**6)
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=memory(memory_mb(int(PLAN.grid.sizes[-1]))),
            runtime=runtime(60),
        params:
            points=PLAN.preview.grid.digest(),
            stamp=PLAN.stages["sweep"].stamp,
            task=PLAN.task,
            grid=PLAN.preview.grid,
        message:
            "Computing the distributions for the report"
        script:
            "../../scripts/preview.py"


rule report:
    input:
        PLAN.figure_files,
        **stage_tables(),
        **PREVIEW,
    output:
        page=f"{ROOT}/report.html",
    log:
        f"{ROOT}/logs/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=runtime(60),
    params:
        config=json.dumps(PLAN.resolved),
        code=source_digest("report"),
        captions={f"{ROOT}/figures/{name}.png": caption(f) for name, f in PLAN.figures.items()},
        view=PLAN.preview,
    message:
        "Writing {output.page}"
    script:
        "../../scripts/report.py"
