import pytest

from ataspec.errors import InputError
from ataspec.spec.loader import load_spec


@pytest.fixture
def load(tmp_path):
    """Load a spec whose first line names the bank, and whose other lines are given."""

    def load(text="", *overrides):
        path = tmp_path / "spec.yaml"
        path.write_text(f"items: bank.csv\n{text}", encoding="utf-8")
        return load_spec(path, overrides)

    return load


@pytest.fixture
def refused(load):
    def refused(text="", *overrides):
        with pytest.raises(InputError) as caught:
            load(text, *overrides)
        return caught.value.mistakes

    return refused
