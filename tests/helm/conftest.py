import pytest

from tests.helm.image import built


@pytest.fixture
def image():
    with built() as image:
        yield image
