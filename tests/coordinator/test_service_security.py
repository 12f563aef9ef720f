"""Tokens and TLS. Every server here listens on loopback."""

import subprocess

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from serving import Server, crowd, dead_address, wait_until
from skyroster import InputError, SkyrosterError
from skyroster.network import SERVICE, TOKEN_VARIABLE, Address
from skyroster.v1 import coordinator_pb2 as api
from skyroster_coordinator.service.config import Config, Tls

TOKEN = "a-token-for-these-tests-only"
GUARDED = [f"/{SERVICE}/{method.name}" for method in api.DESCRIPTOR.services_by_name["CoordinatorService"].methods]
GUARDED += ["/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"]


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secure")
    command = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test -addext"
    subprocess.run([*command.split(), "subjectAltName=IP:127.0.0.1"], cwd=folder, check=True, capture_output=True)
    tls = ["--tls-cert", folder / "cert", "--tls-key", folder / "key"]
    with dead_address() as ray, Server(folder, "--ray", ray, *tls, environment={TOKEN_VARIABLE: TOKEN}) as server:
        yield server


@pytest.fixture
def channel(secure):
    credentials = grpc.ssl_channel_credentials((secure.folder / "cert").read_bytes())
    with grpc.secure_channel(secure.address, credentials) as channel:
        yield channel


def code_of(channel, method, authorization):
    metadata = [("authorization", authorization)] if authorization else []
    call = channel.stream_stream(method)(iter([b""]), metadata=metadata, timeout=30)
    try:
        list(call)
    except grpc.RpcError as error:
        return error.code()
    return grpc.StatusCode.OK


@pytest.mark.parametrize("method", GUARDED)
def test_every_rpc_but_health_refuses_a_missing_or_wrong_token(channel, method):
    for wrong in (None, "Bearer ", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}x", f"Basic {TOKEN}", TOKEN):
        assert code_of(channel, method, wrong) == grpc.StatusCode.UNAUTHENTICATED
    assert code_of(channel, method, f"Bearer {TOKEN}") in (grpc.StatusCode.OK, grpc.StatusCode.INVALID_ARGUMENT)


def test_health_needs_no_token(channel):
    response = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
    assert response.status == health_pb2.HealthCheckResponse.NOT_SERVING


def test_the_token_opens_the_door_and_is_never_logged(secure, cli, tmp_path):
    with secure.client(token=TOKEN, ca=secure.folder / "cert") as client:
        job = client.submit(crowd())
    (tmp_path / "token").write_text(TOKEN + "\n")
    where = ["--server", secure.address, "--tls-ca", secure.folder / "cert"]
    assert job.id in cli("jobs", "list", *where, "--token-file", "token").out
    code, _, err = cli("jobs", "list", *where)
    assert (code, "token is missing or wrong" in err) == (2, True)
    assert TOKEN not in secure.log_text()


@pytest.mark.parametrize("tls", [False, True])
def test_a_client_that_does_not_trust_the_certificate_gets_nowhere(secure, tls):
    with secure.client(token=TOKEN, tls=tls, timeout_s=0.5) as client, pytest.raises(SkyrosterError, match="TLS"):
        client.submit(crowd())


def test_what_grpc_itself_says_of_a_failed_handshake_is_json_too(secure):
    with secure.client(tls=False, timeout_s=0.5) as client:
        assert not client.healthy()
    wait_until(lambda: any(entry["message"].startswith("gRPC: ") for entry in secure.log()), 30)


def test_files_that_are_no_certificate_and_key_are_refused(secure):
    with pytest.raises(InputError, match="not a certificate and its key"):
        Tls.load(secure.folder / "key", secure.folder / "cert")
    with pytest.raises(InputError, match="holds no certificate"):
        secure.client(ca=secure.folder / "key")


def config(listen, token=None, tls=None, insecure=False):
    return Config(Address.parse(listen), None, "local", None, token, tls, insecure, 1, None, 1, None, None, 1, 1)


@pytest.mark.parametrize(
    ("given", "words"),
    [({}, "TLS .* and a token"), ({"token": TOKEN}, "needs TLS"), ({"tls": Tls(b"", b"")}, "needs a token")],
)
def test_an_address_beyond_loopback_needs_tls_and_a_token_or_insecure(given, words):
    with pytest.raises(InputError, match=words):
        config("0.0.0.0:50051", **given)
    assert config("0.0.0.0:50051", **given, insecure=True)
    assert config("127.0.0.1:50051", **given)


def test_a_token_is_long_and_never_shown():
    assert TOKEN not in repr(config("0.0.0.0:50051", TOKEN, Tls(b"", b"")))
    with pytest.raises(InputError, match="under 16 characters"):
        config("127.0.0.1:50051", "short")
