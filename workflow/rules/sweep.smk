# A shard's name is a digest of its content, so the name alone decides whether it is current.
if PLAN.grid is not None:

    rule shard:
        output:
            **{table: PLAN.shard_file("{shard}", table) for table in PLAN.task.tables},
        log:
            f"{ROOT}/logs/shards/{{shard}}.log",
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=memory(lambda wildcards: memory_mb(int(shard_of(wildcards).grid.sizes[-1]))),
            runtime=runtime(lambda wildcards: shard_of(wildcards).seconds),
        params:
            shard=shard_of,
        message:
            "Computing {params.shard}"
        script:
            "../../scripts/shard.py"

    rule aggregate:
        input:
            lambda wildcards: list(PLAN.shard_contents(wildcards.table)),
        output:
            table=f"{ROOT}/tables/{{table}}.parquet",
        log:
            f"{ROOT}/logs/aggregate_{{table}}.log",
        wildcard_constraints:
            table="|".join(PLAN.task.tables),
        # Beyond that it is no longer light enough for a login node.
        localrule: len(PLAN.grid) <= 10**7
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=memory(600),
            runtime=runtime(sum(shard.seconds for shard in PLAN.shards.values()) / 10),
        params:
            parameters=PLAN.model.parameters,
            shards=lambda wildcards: list(PLAN.shard_contents(wildcards.table).values()),
            stamp=PLAN.stages["sweep"].stamp,
        message:
            "Joining the shards into {output.table}"
        script:
            "../../scripts/aggregate.py"
