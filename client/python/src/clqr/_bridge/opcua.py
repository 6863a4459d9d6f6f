"""Equipment that speaks OPC UA."""

import asyncio
import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from cryptography import x509

from clqr._bridge import security
from clqr._bridge.tags import Equipment, Lost, Reading, Refused, Tag, in_words
from clqr._errors import InputError

Item = TypeVar("Item")

_ADDRESS = re.compile(r"(?:ns=(?P<index>\d{1,5});|nsu=(?P<uri>[^;]+);)?(?P<identifier>i=\d{1,10}|[sgb]=.+)", re.S)
_TYPES = {
    ua.VariantType.Boolean: "bool",
    ua.VariantType.SByte: "int8",
    ua.VariantType.Byte: "uint8",
    ua.VariantType.Int16: "int16",
    ua.VariantType.UInt16: "uint16",
    ua.VariantType.Int32: "int32",
    ua.VariantType.UInt32: "uint32",
    ua.VariantType.Int64: "int64",
    ua.VariantType.UInt64: "uint64",
    ua.VariantType.Float: "float32",
    ua.VariantType.Double: "float64",
}
_VARIANT_TYPES = {name: kind for kind, name in _TYPES.items()}

_SESSION_TIMEOUT_MS = 30_000  # PLCs have few sessions, and one that was cut off is kept this long.
_CLOSE_TIMEOUT = 0.5
_LIBRARY_TIMEOUT = 60.0  # The bridge's own come first.
_NO_WATCHDOG = 1e6  # The bridge's own requests show whether the server is alive.

_OTHER_SECURITY = "it does not allow security: none, so give security its certificates"
_ADVICE = {
    "BadUserAccessDenied": "check user and its password",
    "BadIdentityTokenRejected": "check user and its password",
    "BadIdentityTokenInvalid": "the server wants a user, or another kind of one",
    "BadSecurityChecksFailed": "have the server trust security.certificate",
    "BadCertificateUntrusted": "have the server trust security.certificate",
    "BadSecurityModeRejected": _OTHER_SECURITY,
    "BadSecurityPolicyRejected": _OTHER_SECURITY,
}


def fault_of_address(address: str) -> str:
    """Empty if it is a node's id."""
    if match := _ADDRESS.fullmatch(address):
        with contextlib.suppress(ua.UaError, ValueError):
            ua.NodeId.from_string(match["identifier"])
            return ""
    return "is not a node's id: write it as ns=2;s=NAME, ns=2;i=1001 or nsu=URI;s=NAME"


async def fetch_certificate(url: str, timeout: float) -> x509.Certificate:
    """The one that the server shows, on a connection that proves nothing."""
    try:
        endpoints = await Client(url, timeout).connect_and_get_server_endpoints()
    except (OSError, asyncio.TimeoutError, ua.UaError) as fault:
        raise Lost(in_words(fault)) from None
    for endpoint in endpoints:
        offered = endpoint.SecurityPolicyUri, endpoint.SecurityMode
        if offered == (SecurityPolicyBasic256Sha256.URI, ua.MessageSecurityMode.SignAndEncrypt):
            chain = endpoint.ServerCertificate or b""
            # The first of a chain. Every certificate is so long that its length takes two bytes.
            return x509.load_der_x509_certificate(chain[: 4 + int.from_bytes(chain[2:4], "big")])
    raise Refused("the server does not offer Basic256Sha256 with SignAndEncrypt")


def _batches(items: Sequence[Item], most: int) -> Iterator[Sequence[Item]]:
    size = most or len(items) or 1
    return (items[first : first + size] for first in range(0, len(items), size))


def _content(value: ua.DataValue) -> object:
    return value.Value.Value if value.Value else None


def _quality(value: ua.DataValue) -> str:
    return "" if value.StatusCode is None or value.StatusCode.is_good() else value.StatusCode.name


def _reading(value: ua.DataValue) -> Reading:
    content = _content(value)
    if isinstance(content, int | float):
        return Reading(float(content), _quality(value))
    return Reading(fault=_quality(value) or "not a number")


class OpcUa(Equipment):
    def __init__(
        self,
        url: str,
        tags: Sequence[Tag],
        timeout: float,
        certificates: security.Certificates | None,
        user: security.User | None,
    ) -> None:
        super().__init__(tags, timeout)
        self._url, self._certificates, self._user = url, certificates, user
        self._client: Client | None = None
        self._nodes: dict[Tag, ua.NodeId] = {}
        self._most_reads = self._most_writes = 0
        # Indices move when a server restarts, so each stands for the namespace that it had when it first served.
        self._uri_of_index: dict[int, str] = {}

    async def _open(self) -> None:
        client = self._client = Client(self._url, _LIBRARY_TIMEOUT, watchdog_intervall=_NO_WATCHDOG)
        client.name = client.description = "clqr-bridge"
        client.application_uri = client.product_uri = "urn:clqr:bridge"
        client.session_timeout = _SESSION_TIMEOUT_MS
        if self._user:
            client.set_user(self._user.name)
            client.set_password(self._user.password)
        if self._certificates:
            await self._secure(client, self._certificates)
        try:
            await client.connect()
        except ua.UaStatusCodeError as refusal:
            name = ua.StatusCode(refusal.code).name
            if name not in _ADVICE:
                raise
            raise Refused(f"the server answers {name}: {_ADVICE[name]}") from None
        except AssertionError:  # asyncua's word for a refusal that comes as the answer to opening the channel.
            raise Refused(f"the server refuses the secure channel: {_ADVICE['BadCertificateUntrusted']}") from None
        except ua.UaError as fault:
            if "No matching endpoints" not in str(fault):
                raise
            raise Refused(f"the server has no such endpoint: {_OTHER_SECURITY}") from None
        await self._find_nodes()

    async def _secure(self, client: Client, certificates: security.Certificates) -> None:
        for file in certificates.server, certificates.own, certificates.key:
            if not file.exists():
                raise InputError(f"{file} is not there yet: run clqr-bridge with --trust to make it")
        pinned, own = map(security.load_certificate, (certificates.server, certificates.own))
        # This only explains a failure. Another server is kept out by the encryption to the pinned one.
        if (shown := await fetch_certificate(self._url, _LIBRARY_TIMEOUT)) != pinned:
            raise Refused(f"the server's certificate is not {certificates.server}, but {security.describe(shown)}")
        client.application_uri = security.application_uri(own) or client.application_uri
        await client.set_security(
            SecurityPolicyBasic256Sha256,
            security.as_der(own),
            security.load_key(certificates.key),
            server_certificate=security.as_der(pinned),
            mode=ua.MessageSecurityMode.SignAndEncrypt,
        )

    async def _find_nodes(self) -> None:
        ids = ua.ObjectIds
        self._most_reads = 1
        about_server = [
            ids.Server_NamespaceArray,
            ids.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
            ids.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
        ]
        uris, *limits = map(_content, await self._attribute([ua.NodeId(ua.Int32(one)) for one in about_server]))
        namespaces = uris if isinstance(uris, list) else []
        self._most_reads, self._most_writes = (limit if isinstance(limit, int) else 0 for limit in limits)
        self._nodes = {tag: node for tag in self.tags if (node := self._node_of(tag, namespaces))}

        nodes = list(self._nodes.values())
        wanted = ua.AttributeIds.Value, ua.AttributeIds.DataType, ua.AttributeIds.UserAccessLevel
        for tag, *attributes in zip(self._nodes, *[await self._attribute(nodes, one) for one in wanted], strict=True):
            if fault := self._learn_type(tag, *attributes):
                self.unusable[tag] = fault
        if not self.unusable:
            self._uri_of_index = self._uri_of_index or dict(enumerate(namespaces))

    def _node_of(self, tag: Tag, namespaces: list[str]) -> ua.NodeId | None:
        match = _ADDRESS.fullmatch(tag.address)
        assert match
        index = int(match["index"] or 0)
        if uri := match["uri"] or self._uri_of_index.get(index):
            if uri not in namespaces:
                self.unusable[tag] = f"the server has no namespace {uri!r}, but only {namespaces}"
                return None
            index = namespaces.index(uri)
        return ua.NodeId.from_string(f"ns={index};{match['identifier']}")

    def _learn_type(self, tag: Tag, value: ua.DataValue, declared: ua.DataValue, access: ua.DataValue) -> str:
        """Returns why the tag cannot serve, if it cannot."""
        data_type, level = _content(declared), _content(access)
        if not isinstance(data_type, ua.NodeId):
            return f"the server has no such variable ({_quality(declared)})"
        if isinstance(_content(value), list):
            return "it is an array, but must be one number"
        # The built-in types have the numbers of the variants. Of any other, only the value tells.
        built_in = [kind for kind in _TYPES if data_type == ua.NodeId(ua.Int32(kind.value))]
        kind = built_in[0] if built_in else value.Value.VariantType if value.Value else ua.VariantType.Null
        if kind not in _TYPES:
            return f"it holds a {kind.name}, but must hold a number or a Boolean"
        self.types[tag] = np.dtype(_TYPES[kind])
        if isinstance(level, int) and not level & ua.AccessLevel.CurrentWrite.mask:
            self.read_only.add(tag)
            return "this user may not write to it" if tag.written else ""
        return ""

    async def _attribute(
        self, nodes: Sequence[ua.NodeId], attribute: ua.AttributeIds = ua.AttributeIds.Value
    ) -> list[ua.DataValue]:
        assert self._client
        values = []
        for batch in _batches(nodes, self._most_reads):
            values += await self._client.uaclient.read_attributes(list(batch), attribute)
        if len(values) != len(nodes):
            raise Lost(f"the server sent {len(values)} values for {len(nodes)} tags")
        return values

    async def _close(self) -> None:
        client, self._client = self._client, None
        if client:
            with contextlib.suppress(Exception):
                await asyncio.wait_for(client.disconnect(), _CLOSE_TIMEOUT)
            client.disconnect_socket()

    async def _read(self, tags: Sequence[Tag]) -> list[Reading]:
        return list(map(_reading, await self._attribute([self._nodes[tag] for tag in tags])))

    async def _write(self, values: Mapping[Tag, np.generic]) -> None:
        assert self._client
        for tags in _batches(list(values), self._most_writes):
            # Some PLCs refuse a value that comes with a status or a time.
            variants = [ua.Variant(values[tag].item(), _VARIANT_TYPES[self.types[tag].name]) for tag in tags]
            bare = [ua.DataValue(variant, StatusCode=None) for variant in variants]
            results = await self._client.uaclient.write_attributes([self._nodes[tag] for tag in tags], bare)
            for tag, result in zip(tags, results, strict=True):
                if not result.is_good():
                    raise Refused(f"the write to {tag} was refused: {result.name}", tag)
