"""asyncua's services, changed where a plant that runs for days among clients needs it."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import secrets
import struct
from collections.abc import Awaitable, Callable
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AddressSpace, AttributeService
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.server.monitored_item_service import MonitoredItemService, MonitoredItemValues
from asyncua.server.subscription_service import SubscriptionService
from asyncua.server.user_managers import UserManager
from asyncua.ua.ua_binary import struct_to_binary

from cosim.serve.access import Login

Write = Callable[[list[ua.WriteValue]], Awaitable[list[ua.StatusCode]]]
_SHORTEST_INTERVAL_MS = 10.0
_DISABLED = ua.MonitoringMode.Disabled
# The binary encoding of OPC UA, part 6.
_CHANGES = ua.NodeId(ua.ObjectIds.DataChangeNotification_Encoding_DefaultBinary)
_CHANGE, _NO_DIAGNOSTICS = struct.Struct("<IBBdIqq"), bytes(4)
_WITH_STATUS_AND_TIMES, _DOUBLE = 0x0F, ua.VariantType.Double
_ticks = functools.lru_cache(maxsize=16)(ua.datetime_to_win_epoch)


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
        subscription = self.subscriptions[made.SubscriptionId]
        subscription._pop_triggered_datachanges = functools.partial(_pack_changes, subscription)
        subscription.monitored_item_srv = _Items(subscription, self.aspace)
        return made


class Sample(ua.DataValue):
    """It never changes, and subscribers are told of it only if it differs from the one before."""

    __slots__ = ()

    def __deepcopy__(self, _: object) -> Sample:
        return self


class _Items(MonitoredItemService):
    async def datachange_callback(self, handle: int, value: Any, error: Any = None) -> None:
        number = self._monitored_datachange[handle]
        item = self._monitored_items[number]
        if error or item.filter or item.mode == _DISABLED or type(value) is not Sample:
            # A client's deadband may not fit the value, as with a text.
            with contextlib.suppress(TypeError, AttributeError):
                await super().datachange_callback(handle, value, error)
        else:
            item.mvalue.current_dvalue = value
            change = ua.MonitoredItemNotification(item.client_handle, value)
            await self.isub.enqueue_datachange_event(number, change, item.queue_size)

    def _is_deadband_exceeded(self, values: MonitoredItemValues, band: Any) -> bool:
        """It lies around the value last reported. Around the last sample, it would hide a drift."""
        old, new = values.old_dvalue, values.current_dvalue
        if old is None or old.StatusCode != new.StatusCode:
            return True
        if super()._is_deadband_exceeded(values, band):
            return True
        values.current_dvalue = old
        return False


def _pack_changes(subscription: Any, result: ua.PublishResult) -> None:
    """A DataChangeNotification, which asyncua's own encoding takes several times as long for."""
    queues, subscription._triggered_datachanges = subscription._triggered_datachanges, {}
    if changes := [_packed(change) for queue in queues.values() for change in queue]:
        body = b"".join([struct.pack("<i", len(changes)), *changes, _NO_DIAGNOSTICS])
        result.NotificationMessage.NotificationData.append(ua.ExtensionObject(_CHANGES, Body=body))


def _packed(change: ua.MonitoredItemNotification) -> bytes:
    data = change.Value
    variant, time = data.Value, data.SourceTimestamp
    if time is None or variant.VariantType is not _DOUBLE or variant.is_array:
        return bytes(struct_to_binary(change))
    times = _ticks(time), _ticks(data.ServerTimestamp or time)
    fields = _WITH_STATUS_AND_TIMES, _DOUBLE, variant.Value, data.StatusCode.value
    return _CHANGE.pack(change.ClientHandle, *fields, *times)
