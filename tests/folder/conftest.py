import pytest

from pixelnode.editor import operations
from tests.editor.edited import small_card

pytest.register_assert_rewrite("tests.folder.session", "tests.folder.stage")


@pytest.fixture
def card(tmp_path, monkeypatch):
    monkeypatch.setattr(operations, "form_schema", dict)  # it is slow, and only the page needs it
    with small_card(tmp_path, "24m"):
        yield tmp_path
