import pytest

from skyroster import InputError
from skyroster.network import TOKEN_VARIABLE, Address, find_token


@pytest.mark.parametrize(
    ("text", "loopback"),
    [
        ("127.0.0.1:1", True),
        ("127.8.0.1:0", True),
        ("[::1]:65535", True),
        ("LocalHost:80", True),
        ("0.0.0.0:1", False),
        ("[::]:1", False),
        ("localhost.example.org:1", False),
        ("127.0.0.1.example.org:1", False),
    ],
)
def test_an_address_knows_whether_it_stays_on_this_machine(text, loopback):
    assert (str(Address.parse(text)), Address.parse(text).loopback) == (text, loopback)


@pytest.mark.parametrize("text", ["", "host", ":50051", "host:65536", "::1:80", "http://host:80", "unix:/tmp/socket"])
def test_what_is_not_host_and_port_is_refused(text):
    with pytest.raises(InputError, match="HOST:PORT"):
        Address.parse(text)


def test_a_token_file_comes_before_the_environment_however_it_was_saved(tmp_path, monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, "from-the-environment")
    (tmp_path / "token").write_bytes(b"\xef\xbb\xbffrom-the-file\r\n")
    assert (find_token(tmp_path / "token"), find_token()) == ("from-the-file", "from-the-environment")


@pytest.mark.parametrize("text", ["", "two words", "geheimnis-ä"])
def test_an_unusable_token_is_refused_without_being_shown(text, monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, text)
    with pytest.raises(InputError, match=TOKEN_VARIABLE) as caught:
        find_token()
    assert not text or text not in str(caught.value)
