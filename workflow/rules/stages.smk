# One rule for each optional stage that the config switches on. A stage's stamp holds just the
# config that it depends on, so other changes do not rerun it.
for stage_name, stage in PLAN.stages.items():
    if stage_name != "sweep":

        rule:
            name:
                stage_name
            input:
                # Any input will do, for an outdated table to be older than.
                SNAKEFILE,
                **stage.inputs,
            output:
                **stage.files,
            log:
                f"{ROOT}/logs/{stage_name}.log",
            localrule: stage_name == "claims"
            conda:
                ENVIRONMENT
            threads: 1
            resources:
                mem_mb=memory(2500),
                runtime=runtime(900),
            params:
                stamp=stage.stamp,
                config=PLAN.config,
            message:
                "Computing the {rule} tables"
            script:
                "../../scripts/stage.py"
