"""The parts of Snakemake that vbd/pipeline/internals.py relies on, by name."""

from running import SNAKEMAKE, call

PROBE = """
from operator import attrgetter

def require(*names):
    for name in names:
        try:
            attrgetter(name)(workflow)
        except AttributeError:
            raise SystemExit(f"Snakemake has moved workflow.{name}; mend pipeline/internals.py")

require(
    "is_main_process", "config", "execute", "unlock", "_prepare_dag",
    "modifier.is_main_snakefile", "modifier.modify_path", "modifier.path_modifier.replace_prefix",
    "config_settings.configfiles", "config_settings.config_args",
    "config_settings.overwrite_config", "resource_settings.cores",
    "deployment_settings.deployment_method", "storage_settings.default_storage_provider",
    "storage_settings.default_storage_prefix",
)

onstart:
    require("dag.forcefiles.update")
    require("executor_plugin.common_settings.dryrun_exec")
    print("all there")

rule nothing:
    shell: "true"
"""


def test_they_are_where_they_were(tmp_path):
    (tmp_path / "Snakefile").write_text(PROBE)
    assert "all there" in call([*SNAKEMAKE, "--cores", "1"], tmp_path)
