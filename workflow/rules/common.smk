from pathlib import Path


def job_of(name, wildcards):
    return RUN.orders.job(wildcards.get("piece", name))


def inputs_of(name):
    return lambda wildcards: [file.path for file in job_of(name, wildcards).inputs.values()]


def outputs_of(shape):
    return [for_report(path, shape.captions.get(path)) for path in shape.outputs]


def for_report(path, caption):
    """Figures also go into Snakemake's own report."""
    labels = {"figure": Path(path).stem, "caption": caption}
    return report(path, category="Figures", labels=labels) if caption else path


def memory_of(name):
    """Megabytes, doubled on each retry."""
    return lambda wildcards, attempt: job_of(name, wildcards).megabytes * 2 ** (attempt - 1)


def runtime_of(name):
    """Minutes, likewise, with room to compile and for slower nodes."""
    return lambda wildcards, attempt: (
        (5 + int(job_of(name, wildcards).seconds / 15)) * 2 ** (attempt - 1)
    )


def priority_of(name):
    return lambda wildcards: RUN.orders.priority(job_of(name, wildcards))


def fingerprint_of(name):
    """Lets Snakemake see a change in files that we cannot open, as in remote storage."""
    return lambda wildcards: job_of(name, wildcards).fingerprint


# Snakemake does not record params that take `threads`, so a new install reruns nothing.
def command_of(name):
    return lambda wildcards, threads: RUN.command(job_of(name, wildcards))


def message_of(name):
    return lambda wildcards, threads: job_of(name, wildcards).message
