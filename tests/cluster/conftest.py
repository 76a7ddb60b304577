import pytest

from logquake.cluster.client import RetryPolicy, connect
from logquake.config.connection import Connection


@pytest.fixture
def cluster(proxy):
    """A connection through the proxy, which retries without pausing."""
    with connect(Connection(url=proxy.url)) as connected:
        connected.retry = RetryPolicy(attempts=3, pause=0)
        assert connected.product
        yield connected
