"""Everything that reaches past Snakemake's documented interface, which offers none of it.

tests/workflow/test_internals.py fails by name when one of these moves.
"""

import os
import shlex
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

from vbd.support.version import digest


class Engine:
    """Snakemake's `workflow` object, while it reads our Snakefile."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._modifier = workflow, workflow.modifier
        self.unlock = workflow.unlock  # wherever the persistence backend keeps its locks

    @property
    def is_main_process(self) -> bool:
        """Not one that Snakemake started around a job."""
        return self._workflow.is_main_process

    def command_line(self) -> tuple[list[Path], list[str]] | None:
        """The config files and the `--config` words as typed, if they are all of `config`.

        Snakemake lets a repeated key pass, forgets which file a path came from, and reads the
        name 1.10 as 1.1.
        """
        settings = self._workflow.config_settings
        ours = (
            self._modifier.is_main_snakefile()
            and self._workflow.config == settings.overwrite_config
        )
        if not ours or not (settings.configfiles or settings.config_args):
            return None
        return [Path(file) for file in settings.configfiles], list(settings.config_args or ())

    @property
    def cores(self) -> int:
        """For the jobs that run on this machine."""
        settings = self._workflow.resource_settings
        return min(settings.cores or sys.maxsize, os.cpu_count() or 1)

    @property
    def deployment(self) -> set[str]:
        """How jobs get their software, such as CONDA. Usually not at all."""
        return {method.name for method in self._workflow.deployment_settings.deployment_method}

    def limit_memory(self, megabytes: int) -> None:
        """Of all running jobs, unless `--resources` has a limit. A larger job runs alone."""
        if not {"mem", "mem_mb", "mem_mib"} & set(self._workflow.global_resources.keys()):
            self._workflow.register_resource("mem_mb", megabytes)

    def prefix(self, root: str) -> str:
        """What a module's `prefix` and a default storage put before our paths."""
        storage = self._workflow.storage_settings
        stored = storage.default_storage_prefix if storage.default_storage_provider else ""
        moved = str(self._modifier.path_modifier.replace_prefix(root + "/"))
        return os.path.join(stored or "", moved).removesuffix(root + "/")

    def first_visit(self, key: str) -> bool:
        """Each `use rule` statement reads a module's Snakefile again."""
        seen = vars(self._workflow).setdefault("_vbd_runs", set())
        return key not in seen and not seen.add(key)

    def force(self, paths: Callable[[], Iterable[str]]) -> None:
        """Have these files made again if they are needed. `--forcerun` would make them targets."""
        prepare = self._workflow._prepare_dag

        def prepare_and_force(*arguments: Any, **options: Any) -> None:
            prepare(*arguments, **options)
            self._workflow.dag.forcefiles.update(map(self._modifier.modify_path, paths()))

        self._workflow._prepare_dag = prepare_and_force

    def around_execution(self, context: Callable[[bool], AbstractContextManager[None]]) -> None:
        """`onstart` and `onsuccess` come after Snakemake's lock, and never in a module.

        `context` is told whether all jobs run on this machine.
        """
        execute = self._workflow.execute

        def execute_within(executor_plugin: Any, *arguments: Any, **options: Any) -> Any:
            if executor_plugin.common_settings.dryrun_exec:
                return execute(executor_plugin, *arguments, **options)
            with context(executor_plugin.common_settings.local_exec):
                return execute(executor_plugin, *arguments, **options)

        self._workflow.execute = execute_within

    def on_unlock(self, action: Callable[[], None]) -> None:
        """After `--unlock`."""

        def unlock_both() -> None:
            self.unlock()
            action()

        self._workflow.unlock = unlock_both


def drop_profile_line() -> None:
    """Snakemake prints which profile it uses before it has set up any logger."""
    import snakemake.cli

    def print_the_rest(*words: object, **options: Any) -> None:
        if not (words and str(words[0]).endswith("for setting default command line arguments.")):
            print(*words, **options)

    vars(snakemake.cli)["print"] = print_the_rest


def shelter_python() -> None:
    """Snakemake puts Python's path into cluster commands unquoted, so give it a plain one."""
    if shlex.quote(sys.executable) == sys.executable:
        return
    prefix = Path(sys.prefix).resolve()
    link = Path(".snakemake", f"vbd-python-{digest(str(prefix))}")
    with suppress(FileExistsError):
        link.symlink_to(prefix)
    sys.executable = str(link / "bin" / Path(sys.executable).name)
