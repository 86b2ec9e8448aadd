from functools import partial

import pytest

from tests.timeline import Timeline


@pytest.fixture(params=[False, True], ids=["steady", "restored at every step"])
def timeline(request):
    return partial(Timeline, forgetful=request.param)
