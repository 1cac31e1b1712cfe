"""asyncua's services, changed where a plant that runs for days among clients needs it."""

from __future__ import annotations

import asyncio
import functools
import secrets
from collections.abc import Awaitable, Callable
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AddressSpace, AttributeService
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.server.monitored_item_service import MonitoredItemValues
from asyncua.server.subscription_service import SubscriptionService
from asyncua.server.user_managers import UserManager

from cosim.serve.access import Login

Write = Callable[[list[ua.WriteValue]], Awaitable[list[ua.StatusCode]]]
_SHORTEST_INTERVAL_MS = 10.0


class Services(InternalServer):
    """`write` gets all that clients write."""

    time_task: asyncio.Task[None] | None

    def __init__(self, login: Login | None, write: Write) -> None:
        super().__init__(_Users(login))
        self.attribute_service = _Attributes(self.aspace, write)
        self.subscription_service = _Subscriptions(self.aspace, self)
        self.isession.subscription_service = self.subscription_service
        # What is kept for a client that has vanished, and for how long.
        self.max_monitored_item_queue_size = 100
        self.max_unacked_messages_per_subscription = 20
        self.max_session_timeout_ms = 60_000

    def register_external_session(self, session: InternalSession) -> None:
        # The token alone attaches a connection to a session, and asyncua's are counted up.
        session.auth_token = ua.NodeId(secrets.token_bytes(32), 0, ua.NodeIdType.ByteString)
        super().register_external_session(session)

    def register_server(self, server: Any, conf: Any = None) -> None:
        """It needs no login, and this is no discovery server."""
        raise ServiceError(ua.StatusCodes.BadServiceUnsupported)

    async def stop(self) -> None:
        if self.time_task:  # it would be waited for until its next second
            self.time_task.cancel()
            self.time_task = None
        await super().stop()


class _Users(UserManager):
    """Nobody is an administrator, who could change the address space."""

    def __init__(self, login: Login | None) -> None:
        self._login = login

    def get_user(
        self,
        iserver: InternalServer,
        username: str | None = None,
        password: str | None = None,
        certificate: Any = None,
    ) -> User | None:
        # A channel without a certificate is open for finding the endpoints, and for no more.
        if self._login and not (certificate and self._login.admits(username, password)):
            return None
        return User(UserRole.User)


class _Attributes(AttributeService):
    def __init__(self, space: AddressSpace, write: Write) -> None:
        super().__init__(space)
        self._write = write

    async def write(self, params: ua.WriteParameters, user: Any = None) -> Any:
        if user.role == UserRole.Admin:
            return await super().write(params, user)
        return await self._write(params.NodesToWrite or [])


class _Subscriptions(SubscriptionService):
    async def create_subscription(
        self, params: ua.CreateSubscriptionParameters, *arguments: Any, **options: Any
    ) -> ua.CreateSubscriptionResult:
        if not params.RequestedPublishingInterval >= _SHORTEST_INTERVAL_MS:
            params.RequestedPublishingInterval = _SHORTEST_INTERVAL_MS
        made = await super().create_subscription(params, *arguments, **options)
        items: Any = self.subscriptions[made.SubscriptionId].monitored_item_srv
        items._is_deadband_exceeded = functools.partial(_has_left, items._is_deadband_exceeded)
        return made


def _has_left(exceeds: Callable[..., bool], values: MonitoredItemValues, band: Any) -> bool:
    """A deadband lies around the value last reported. Around the last sample, it hides a drift."""
    if exceeds(values, band):
        return True
    values.current_dvalue = values.old_dvalue
    return False
