import pytest

from tests.connector.rig import Rig


@pytest.fixture
def rig(request, elasticsearch_url, prefix):
    """On `any_url` if the test has that, else on Elasticsearch."""
    return Rig(request.getfixturevalue("any_url") if "any_url" in request.fixturenames else elasticsearch_url, prefix)
