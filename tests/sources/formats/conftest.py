import pytest


@pytest.fixture
def file_of(tmp_path):
    def write(content, name="in"):
        (path := tmp_path / name).write_bytes(content)
        return path

    return write
