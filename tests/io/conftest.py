import pytest

from dwcore.model.errors import InputError


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes to a file of the given name, and returns its path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def refused():
    """Calls a function that must raise an InputError of one line, and returns the message."""

    def message(function, *arguments):
        with pytest.raises(InputError) as caught:
            function(*arguments)
        assert str(caught.value).isprintable()
        return str(caught.value)

    return message
