"""`snakemake --logger vbd`: a progress display in place of the log. Snakemake finds it by name."""

from logging import LogRecord

from snakemake_interface_logger_plugins.base import LogHandlerBase


class LogHandler(LogHandlerBase):
    writes_to_stream = has_filter = has_formatter = True
    writes_to_file = needs_rulegraph = False

    def __post_init__(self) -> None:
        from vbd.cli.progress import Progress  # every Snakemake loads this module

        self._progress = Progress()

    def emit(self, record: LogRecord) -> None:
        self._progress.handle(record)

    def close(self) -> None:
        self._progress.close()
        super().close()
