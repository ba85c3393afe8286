import pytest

pytest.register_assert_rewrite("tests.roads.roads")

from tests.roads.roads import listening  # noqa: E402


@pytest.fixture(autouse=True)
def _in_one_thread_and_quiet():
    with listening():
        yield
