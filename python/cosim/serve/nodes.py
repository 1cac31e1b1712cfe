"""The address space: a folder of tags for each component, and the object `Simulation`."""

from __future__ import annotations

import functools
import math
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.server.address_space import NodeData
from asyncua.server.internal_server import InternalServer

from cosim.fmi.variables import Variable
from cosim.serve.desk import Desk, Frame, Refused
from cosim.serve.plant import Tag
from cosim.serve.services import Sample

NAMESPACE_URI, NAMESPACE = "urn:cosim:system", 2
_UNITS_URI = "http://www.opcfoundation.org/UA/units/un/cefact"
# The common codes of UNECE Recommendation 20. Any other unit has only its name.
_UNIT_CODES = {
    "1": "C62", "%": "P1", "s": "SEC", "min": "MIN", "h": "HUR", "Hz": "HTZ",
    "m": "MTR", "cm": "CMT", "mm": "MMT", "m2": "MTK", "m3": "MTQ", "l": "LTR", "m/s": "MTS",
    "m3/s": "MQS", "m3/h": "MQH", "kg": "KGM", "kg/s": "KGS", "kg/m3": "KMQ",
    "mol": "C34", "mol/m3": "C36", "K": "KEL", "degC": "CEL",
    "Pa": "PAL", "kPa": "KPA", "bar": "BAR", "N": "NEW", "N.m": "NU",
    "J": "JOU", "W": "WTT", "kW": "KWT", "V": "VLT", "A": "AMP", "rad": "C81", "rad/s": "2A",
}  # fmt: skip
Type, Ids = ua.VariantType, ua.ObjectIds
_OTHER_NAMES = {
    "Real": "Double", "Float64": "Double", "Float32": "Float", "Binary": "ByteString",
    "Integer": "Int32", "Enumeration": "Int32", "Clock": "Int32", "Int8": "SByte", "UInt8": "Byte",
}  # fmt: skip
# In the order of `Frame.status`.
_STATUS = {
    "Time": (Type.Double, "The simulated time in seconds"),
    "State": (Type.String, "running, paused, finished, stopped or failed"),
    "Speed": (Type.Double, "Simulated seconds per second"),
    "Overruns": (Type.UInt64, "The steps whose values were not out when the next was due"),
    "WorstOverrun": (Type.Double, "The most seconds by which a step itself was late"),
    "Snapshots": (Type.String, "The names that RestoreSnapshot takes"),
}
Arguments = dict[str, ua.VariantType]
_METHODS: dict[str, tuple[Callable[..., Any], Arguments, Arguments]] = {
    "Pause": (Desk.pause, {}, {}),
    "Resume": (Desk.resume, {}, {}),
    "SetSpeed": (Desk.set_speed, {"speed": Type.Double}, {}),
    "Step": (Desk.step, {}, {"time": Type.Double}),
    "SaveSnapshot": (Desk.save, {"name": Type.String}, {}),
    "RestoreSnapshot": (Desk.restore, {"name": Type.String}, {"time": Type.Double}),
    "Stop": (Desk.stop, {}, {}),
}
Ask = Callable[[Callable[[], Any]], Awaitable[Any]]
_GOOD = ua.StatusCode()


def status(name: str) -> ua.StatusCode:
    return ua.StatusCode(getattr(ua.StatusCodes, name))


def type_of(variable: Variable) -> ua.VariantType:
    return Type[_OTHER_NAMES.get(variable.type, variable.type)]


def scalar(variant: ua.Variant | None, kind: ua.VariantType) -> Any:
    """The one value of that type which a client has sent."""
    if variant is None or variant.VariantType != kind or variant.is_array:
        raise Refused("BadTypeMismatch")
    return {Type.String: "", Type.ByteString: b""}[kind] if variant.Value is None else variant.Value


class _Shown:
    """The value of one node, which is put into OPC UA's form only if a client wants it."""

    def __init__(self, node: NodeData, kind: ua.VariantType, convert: Callable[[Any], Any]) -> None:
        self._is_array = convert is list
        self._kind, self._convert = kind, convert
        self.value: Any = object()
        self.changed = datetime.now(UTC)
        attribute = node.attributes[ua.AttributeIds.Value]
        attribute.value_callback = self.sample
        self.subscribers = attribute.datachange_callbacks

    def sample(self, *_: object) -> ua.DataValue:
        if self.value is None:
            return Sample(ua.Variant(), status("BadWaitingForInitialData"))
        variant = ua.Variant(self._convert(self.value), self._kind, None, self._is_array)
        return Sample(variant, _GOOD, self.changed, self.changed)


class Nodes:
    """A tag's identifier is its signal's name. The others have no dot, or end in one."""

    def __init__(self, server: InternalServer, desk: Desk, ask: Ask) -> None:
        self._server, self._desk, self._ask = server, desk, ask
        self._shown: list[_Shown] = []
        self.tags: dict[ua.NodeId, Tag] = {}
        folders = {
            name: self._object(f"{name}.", name, Ids.FolderType)
            for name in dict.fromkeys(tag.component for tag in desk.plant.tags)
        }
        for tag in desk.plant.tags:
            self.tags[self._tag(folders[tag.component], tag)] = tag
        control = self._object("Simulation", "Simulation", Ids.BaseObjectType)
        for name, (kind, text) in _STATUS.items():
            convert: Callable[[Any], Any] = list if name == "Snapshots" else lambda value: value
            attributes = _variable(kind, text, is_array=convert is list)
            node = self._add(control, name, name, attributes, Ids.BaseDataVariableType)
            self._shown.append(_Shown(self._server.aspace[node], kind, convert))
        for name, (method, inputs, outputs) in _METHODS.items():
            self._method(control, name, method, inputs, outputs)
        self._frame: Frame | None = None

    async def show(self) -> None:
        """The desk's latest frame. It never yields, so that no client reads half of one."""
        frame = self._desk.frame
        if frame is self._frame:
            return
        self._frame, now = frame, datetime.now(UTC)
        for shown, value in zip(self._shown, [*frame.values, *frame.status], strict=True):
            if value is not shown.value and value != shown.value:
                shown.value, shown.changed = value, now
                if shown.subscribers:
                    sample = shown.sample()
                    for handle, tell in shown.subscribers.items():
                        await tell(handle, sample)
        self._desk.frames_seen = frame.number

    def _object(self, identifier: str, name: str, definition: int) -> ua.NodeId:
        parent, attributes = ua.NodeId(Ids.ObjectsFolder), ua.ObjectAttributes()
        return self._add(parent, identifier, name, attributes, definition, Ids.Organizes)

    def _tag(self, folder: ua.NodeId, tag: Tag) -> ua.NodeId:
        variable, kind = tag.variable, type_of(tag.variable)
        literals = ", ".join(f"{number} = {name}" for name, number in variable.items.items())
        text = "; ".join(filter(None, [variable.description, literals]))
        low, high = (math.nan if each is None else each for each in (variable.min, variable.max))
        is_number = not variable.is_text and kind != Type.Boolean
        has_range = is_number and (math.isfinite(low) or math.isfinite(high))
        definition = Ids.BaseAnalogType if is_number else Ids.BaseDataVariableType
        definition = Ids.AnalogItemType if has_range else definition
        attributes = _variable(kind, text, is_writable=tag.is_writable)
        node = self._add(folder, tag.name, variable.name, attributes, definition)
        if has_range:
            self._property(node, "EURange", ua.Range(float(low), float(high)), Ids.Range)
        if is_number and variable.unit:
            name = ua.LocalizedText(variable.unit.name)
            code = _UNIT_CODES.get(variable.unit.name)
            number = int.from_bytes(code.encode()) if code else -1
            unit = ua.EUInformation(_UNITS_URI, number, name, name)
            self._property(node, "EngineeringUnits", unit, Ids.EUInformation)
        # The run keeps integers and Booleans as floats.
        convert = float if variable.is_real else int if is_number else variable.coerce
        self._shown.append(_Shown(self._server.aspace[node], kind, convert))
        return node

    def _method(
        self,
        parent: ua.NodeId,
        name: str,
        method: Callable[..., Any],
        inputs: Arguments,
        outputs: Arguments,
    ) -> None:
        attributes = ua.MethodAttributes(Executable=True, UserExecutable=True)
        attributes.Description = ua.LocalizedText(method.__doc__)
        node = self._add(parent, name, name, attributes, Ids.Null)
        for label, arguments in (("InputArguments", inputs), ("OutputArguments", outputs)):
            if listed := [ua.Argument(n, ua.NodeId(k.value), -1) for n, k in arguments.items()]:
                self._property(node, label, listed, Ids.Argument)

        async def call(_: ua.NodeId, *given: ua.Variant) -> Any:
            if len(given) != len(inputs):
                return status(
                    "BadArgumentsMissing" if len(given) < len(inputs) else "BadTooManyArguments"
                )
            try:
                values = list(map(scalar, given, inputs.values()))
            except Refused as refusal:
                return ua.CallMethodResult(status("BadInvalidArgument"), [status(str(refusal))])
            try:
                answer = await self._ask(functools.partial(method, self._desk, *values))
            except Refused as refusal:
                return status(str(refusal))
            return [ua.Variant(answer, kind) for kind in outputs.values()]

        self._server.aspace.add_method_callback(node, call)

    def _property(self, parent: ua.NodeId, name: str, value: Any, data_type: int) -> None:
        attributes = _variable(Type.ExtensionObject, "", is_array=isinstance(value, Sequence))
        attributes.Value = ua.Variant(value, Type.ExtensionObject)
        attributes.DataType = ua.NodeId(data_type)
        self._add(parent, None, name, attributes, Ids.PropertyType, Ids.HasProperty)

    def _add(
        self,
        parent: ua.NodeId,
        identifier: str | None,
        name: str,
        attributes: Any,
        definition: int,
        reference: int = Ids.HasComponent,
    ) -> ua.NodeId:
        """A property has the standard's name, and a number as its identifier."""
        attributes.DisplayName = ua.LocalizedText(name)
        item = ua.AddNodesItem(
            ParentNodeId=parent,
            ReferenceTypeId=ua.NodeId(reference),
            RequestedNewNodeId=ua.NodeId(identifier or 0, NAMESPACE),
            BrowseName=ua.QualifiedName(name, NAMESPACE if identifier else 0),
            NodeClass=ua.NodeClass[type(attributes).__name__.removesuffix("Attributes")],
            NodeAttributes=attributes,
            TypeDefinition=ua.NodeId(definition),
        )
        # asyncua would compare it with each sibling, which takes minutes for a large model.
        data = self._server.aspace[parent]
        siblings, data.references = data.references, []
        (added,) = self._server.node_mgt_service.add_nodes([item])
        siblings += data.references
        data.references = siblings
        added.StatusCode.check()
        return added.AddedNodeId


def _variable(
    kind: ua.VariantType, text: str, *, is_writable: bool = False, is_array: bool = False
) -> ua.VariableAttributes:
    level = ua.AccessLevel.CurrentRead.mask | is_writable * ua.AccessLevel.CurrentWrite.mask
    return ua.VariableAttributes(
        Description=ua.LocalizedText(text),
        DataType=ua.NodeId(kind.value),
        ValueRank=ua.ValueRank.OneDimension if is_array else ua.ValueRank.Scalar,
        ArrayDimensions=[0] if is_array else None,
        AccessLevel=level,
        UserAccessLevel=level,
    )
