"""Other addresses are refused before anything listens. A login is tried on the loopback address."""

import logging
from datetime import UTC, datetime, timedelta

import pytest
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

import cosim
from cosim.serve.access import Access, read_login
from support.serving import Screen, Valve, served

PASSWORD = "sésame, ouvre-toi"
PEM = serialization.Encoding.PEM


def certify(file, key, *, uri="urn:test:cosim", days=1):
    name, now = x509.Name.from_rfc4514_string("CN=test"), datetime.now(UTC)
    first, last = now - timedelta(2), now + timedelta(days)
    made = x509.CertificateBuilder(name, name, key.public_key(), 1, first, last)
    if uri:
        names = x509.SubjectAlternativeName([x509.UniformResourceIdentifier(uri)])
        made = made.add_extension(names, critical=False)
    file.write_bytes(made.sign(key, hashes.SHA256()).public_bytes(PEM))


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder, plain = tmp_path_factory.mktemp("keys"), serialization.NoEncryption()
    for name in ("client", "server"):
        key = rsa.generate_private_key(65537, 2048)
        data = key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, plain)
        (folder / f"{name}-key.pem").write_bytes(data)
        certify(folder / f"{name}.pem", key)
    certify(folder / "old.pem", key, days=-1)
    certify(folder / "nameless.pem", key, uri=None)
    return folder


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "127.0.0.1.example", "0"])
def test_another_address_needs_a_certificate_and_a_login(host):
    with pytest.raises(cosim.InputError, match="needs a certificate and a login"):
        Access(host)


def test_loopback_addresses_need_neither():
    urls = [Access(host).url(1) for host in ("localhost", "127.0.0.2", "::1")]
    assert urls == ["opc.tcp://127.0.0.1:1", "opc.tcp://127.0.0.2:1", "opc.tcp://[::1]:1"]


@pytest.mark.parametrize(
    ("certificate", "key", "password", "message"),
    [
        ("server.pem", "client-key.pem", "x", "is not the key of"),
        ("server-key.pem", "server-key.pem", "x", "is no certificate"),
        ("server.pem", "server.pem", "x", "is no private key"),
        ("old.pem", "server-key.pem", "x", "is valid only from"),
        ("nameless.pem", "server-key.pem", "x", "needs a URI"),
        ("missing.pem", "server-key.pem", "x", "missing.pem"),
        ("server.pem", "server-key.pem", "", "may be empty"),
    ],
)
def test_a_login_that_cannot_work_is_refused(keys, certificate, key, password, message):
    with pytest.raises(cosim.InputError, match=message):
        read_login(keys / certificate, keys / key, "plc", password)


def test_only_the_login_gets_in_and_only_encrypted(keys, caplog, monkeypatch):
    def client(url, user, password, *, encrypted=True):
        made = Screen(url)
        made.aio_obj.application_uri = "urn:test:cosim"
        if user:
            made.set_user(user)
            made.set_password(password)
        if encrypted:
            files = (str(keys / name) for name in ("client.pem", "client-key.pem"))
            certificate = str(keys / "server.pem")
            made.set_security(SecurityPolicyBasic256Sha256, *files, server_certificate=certificate)
        return made

    system = cosim.System()
    system.add("valve", Valve())
    system.set("valve.wanted", 1)
    login = read_login(keys / "server.pem", keys / "server-key.pem", "plc", PASSWORD)
    with served(system, 1, login) as (_, url):
        caplog.set_level(logging.INFO, "asyncua.server")
        with client(url, "plc", PASSWORD) as plc:
            plc["valve.wanted"] = 2.0
            plc.call("Step")
            assert plc["valve.y"] == 4
            assert len(plc.aio_obj.uaclient.protocol.authentication_token.Identifier) == 32
            endpoints = plc.tloop.post(plc.aio_obj.get_endpoints())
        assert {each.SecurityMode for each in endpoints} == {ua.MessageSecurityMode.SignAndEncrypt}
        for user, password in [("plc", "guess"), ("admin", PASSWORD), (None, None)]:
            with pytest.raises(ua.UaStatusCodeError), client(url, user, password):
                pass
        careless = client(url, "plc", PASSWORD, encrypted=False)
        monkeypatch.setattr(Client, "find_endpoint", staticmethod(lambda found, *_: found[0]))
        with pytest.raises(ua.UaError, match="BadUserAccessDenied"), careless:
            pass
    assert "sésame" not in caplog.text + repr(login)
