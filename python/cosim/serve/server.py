"""The OPC UA server, in a thread of its own, so that no client holds up a step."""

from __future__ import annotations

import asyncio
import functools
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from datetime import UTC, datetime
from typing import Any, Self

import asyncua
from asyncua import ua

import cosim
from cosim.errors import InputError
from cosim.serve.access import Access
from cosim.serve.desk import Desk, Refused
from cosim.serve.nodes import NAMESPACE_URI, Nodes, scalar, status, type_of
from cosim.serve.plant import Tag
from cosim.serve.services import Services

_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]
# After the run, clients get this long to read its last values and leave.
_PARTING_SECONDS = 2.0


class Server:
    """A context manager, inside which it listens at `url`."""

    url: str

    def __init__(self, desk: Desk, access: Access, title: str) -> None:
        self._desk, self._access, self._title = desk, access, title
        self._started: Future[None] = Future()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._main()), daemon=True)
        self._has_news = False

    def __enter__(self) -> Self:
        self._thread.start()
        self._started.result()
        return self

    def __exit__(self, *_: object) -> None:
        self._desk.on_frame = lambda: None
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()

    async def _main(self) -> None:
        self._loop, self._closing = asyncio.get_running_loop(), asyncio.Event()
        self._news = asyncio.Event()
        try:
            server = await self._start()
        except BaseException as error:
            self._started.set_exception(error)
            return
        self._desk.on_frame = self._announce
        showing = asyncio.create_task(self._keep_showing())
        self._started.set_result(None)
        await self._closing.wait()
        deadline = time.monotonic() + _PARTING_SECONDS
        while server.iserver.asyncio_transports and time.monotonic() < deadline:
            if self._desk.is_interrupted:
                break
            await asyncio.sleep(0.02)
        showing.cancel()
        for transport in list(server.iserver.asyncio_transports):
            transport.abort()  # closing would wait for a client that no longer reads
        await server.stop()

    async def _start(self) -> asyncua.Server:
        access, login = self._access, self._access.login
        server = asyncua.Server(Services(login, self._write))
        server.name, server.application_type = self._title, ua.ApplicationType.Server
        server.product_uri = "urn:cosim"
        await server.init()
        await server.set_application_uri(login.uri if login else "urn:cosim:server")
        now = datetime.now(UTC)
        await server.set_build_info("urn:cosim", "cosim", "cosim", cosim.__version__, "0", now)
        await server.register_namespace(NAMESPACE_URI)
        server.set_endpoint(access.url(access.port))
        server.set_security_policy(_ENCRYPTED if login else [ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens(
            [ua.UserNameIdentityToken if login else ua.AnonymousIdentityToken]
        )
        if login:
            server.iserver.certificate, server.iserver.private_key = login.certificate, login.key
        self._nodes = Nodes(server.iserver, self._desk, self._ask)
        self._space = server.iserver.aspace
        await self._nodes.show()
        server.socket_address = access.address, access.port
        try:
            await server.start()
        except OSError as error:
            raise InputError(
                f"cannot listen at {access.url(access.port)}: {error.strerror or error}. "
                "--port 0 takes any free port."
            ) from None
        assert server.bserver is not None
        self.url = access.url(server.bserver.port)
        return server

    def _announce(self) -> None:
        """In the desk's thread. Frames that come faster than they can be shown are passed over."""
        if not self._has_news:
            self._has_news = True
            self._loop.call_soon_threadsafe(self._news.set)

    async def _keep_showing(self) -> None:
        while await self._news.wait():
            self._news.clear()
            self._has_news = False
            await self._nodes.show()

    async def _ask(self, work: Callable[[], Any]) -> Any:
        answer = await asyncio.wrap_future(self._desk.ask(work))
        await self._nodes.show()
        return answer

    async def _write(self, items: list[ua.WriteValue]) -> list[ua.StatusCode]:
        """The good values of one request count from the same instant."""
        accepted, refusals, outcome = [], {}, "Good"
        for position, item in enumerate(items):
            try:
                accepted.append(self._checked(item))
            except Refused as refusal:
                refusals[position] = str(refusal)
        try:
            if accepted:
                await self._ask(functools.partial(self._desk.write, accepted))
        except Refused as refusal:
            outcome = str(refusal)
        return [status(refusals.get(position, outcome)) for position in range(len(items))]

    def _checked(self, item: ua.WriteValue) -> tuple[Tag, Any]:
        node, tag = self._space.get(item.NodeId), self._nodes.tags.get(item.NodeId)
        if node is None:
            raise Refused("BadNodeIdUnknown")
        if item.AttributeId not in node.attributes:
            raise Refused("BadAttributeIdInvalid")
        if not (tag and tag.is_writable and item.AttributeId == ua.AttributeIds.Value):
            raise Refused("BadNotWritable")
        quality = item.Value.StatusCode
        if item.IndexRange or (quality is not None and not quality.is_good()):
            raise Refused("BadWriteNotSupported")
        value = scalar(item.Value.Value, type_of(tag.variable))
        if not tag.accepts(value):
            raise Refused("BadOutOfRange")
        return tag, value
