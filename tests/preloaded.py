"""What the process loads that `forking` forks from. It must start no thread."""

import gc

import typer  # noqa: F401

import daemon.service.service
import daemon.web.server  # noqa: F401
from daemon.service.kernels import warm_up_all

warm_up_all()
gc.freeze()
