import pytest

from tests.optional import require


@pytest.fixture(params=["cholesky", "woodbury", "direct"])
def kind(request):
    """Each kind of oracle."""
    if request.param == "cholesky":
        require("sksparse.cholmod")
    return request.param
