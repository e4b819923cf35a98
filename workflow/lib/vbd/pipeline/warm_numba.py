"""Imported for its effect: numba sets up its tables, which it otherwise does at the first call."""

from numba.core.registry import cpu_target

import vbd.support.jit  # noqa: F401

cpu_target.target_context.refresh()
