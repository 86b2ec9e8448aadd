"""The `brinkwatch` command: one module for each of its commands.

Commands import what they need when they run, so that `--help` and `ack` do not wait for Numba.
"""

import gc
import io
import os
import sys

from daemon.errors import InputError, OperationError


def main() -> None:
    # The matrices are small: more BLAS threads cost a gateway memory and gain it nothing.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Little of what is made has cycles, and looking for them often takes a fifth of the time.
    gc.set_threshold(50_000, 20, 20)
    from daemon.cli.app import app
    from sensors.errors import LogError

    if isinstance(sys.stdout, io.TextIOWrapper):
        # Files and pipes get UTF-8 in any locale; a terminal without χ or ° gets an escape.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8")
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="brinkwatch")
    except (InputError, LogError, OperationError) as error:
        print(f"brinkwatch: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, OperationError) else 2)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        sys.exit(f"brinkwatch: {where}{error.strerror or error}")
    finally:
        gc.freeze()  # or the interpreter takes a third of a second to end
