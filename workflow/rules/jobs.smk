# One rule for each kind of job in the plan: the stages' tables, their figures and the report.
for rule_name, shape in RUN.orders.rules.items():

    rule:
        name:
            rule_name
        input:
            inputs_of(rule_name),
        output:
            first=outputs_of(shape)[0],
            others=outputs_of(shape)[1:],
        log:
            shape.log,
        wildcard_constraints:
            piece=shape.pieces,
        priority: priority_of(rule_name)
        localrule: shape.local
        conda:
            "../envs/jobs.yaml"
        threads: 1
        resources:
            mem_mb=memory_of(rule_name),
            runtime=runtime_of(rule_name),
        params:
            fingerprint=fingerprint_of(rule_name),
            command=command_of(rule_name),
            message=message_of(rule_name),
        message:
            "{params.message}"
        shell:
            "{params.command} {output.first:q} {log:q}"
