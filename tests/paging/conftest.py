import pytest

from tests.paging.listener import listening


@pytest.fixture
def listener():
    with listening() as listener:
        yield listener
