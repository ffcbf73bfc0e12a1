import pytest

from controller.runtime import background, link


@pytest.fixture(autouse=True, scope="module")
def patient_closing():
    """The daemon gives up on a slow thread within seconds, which a busy machine could turn into a failure."""
    with pytest.MonkeyPatch.context() as patch:
        for module in (background, link):
            patch.setattr(module, "_CLOSE_WAIT_S", 60.0)
        yield
