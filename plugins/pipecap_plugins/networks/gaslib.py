import io
import math
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import ClassVar
from xml.etree.ElementTree import Element, ParseError

import attrs

import pipecap
from pipecap import Grid, InputError, Participant, Pipeline, Position, Scenario, Source, option
from pipecap_plugins.networks.imported import Imported, demand_curve

PLACEHOLDER = 10_000
MOST_UNPACKED_BYTES = 50_000_000
FLOW_UNITS = {"1000m_cube_per_hour": 1.0, "m_cube_per_hour": 1e-3, "m_cube_per_s": 3.6}
LENGTH_UNITS = {"km": 1.0, "m": 1e-3, "meter": 1e-3}


def _from_archive(path: str | Path, ending: str) -> bytes:
    """The one network in a zip file, or its first nomination."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(pipecap.read_file(path)))
        members = [member for member in archive.infolist() if not Path(member.filename).name.startswith("._")]
        found = [member for member in members if member.filename.lower().endswith(ending)]
        if not found or (ending == ".net" and len(found) > 1):
            raise InputError(f"{path} holds {len(found)} {ending} files; unpack it, and use gaslib:net=FILE,scn=FILE")
        first = min(found, key=lambda member: member.filename)
        if first.file_size > MOST_UNPACKED_BYTES:
            raise InputError(f"{path}: {first.filename} is larger than the limit of {MOST_UNPACKED_BYTES // 10**6} MB")
        if len(found) > 1:
            message = f"gaslib: read {first.filename}, of {len(found)} nominations in {path}; scn=FILE chooses another"
            warnings.warn(message, pipecap.PipecapWarning, stacklevel=2)
        return archive.read(first)
    except (zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError, EOFError) as error:
        raise InputError(f"{path} is not a readable zip file: {error}") from None


def _parse(path: str | Path, root: str) -> Element:
    """The XML of a network or a nomination, without namespaces. `root` is the tag that it must start with."""
    from defusedxml import DefusedXmlException, ElementTree

    if Path(path).suffix.lower() == ".zip":
        content = _from_archive(path, ".net" if root == "network" else ".scn")
    else:
        content = pipecap.read_file(path)
    content = content.lstrip(b" \t\r\n")
    try:
        tree = ElementTree.fromstring(content)
    except DefusedXmlException:
        raise InputError(f"{path} declares XML entities, which are not allowed") from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path} is not valid XML: {error}") from None
    for element in tree.iter():
        element.tag = element.tag.rpartition("}")[2]
    if tree.tag != root:
        raise InputError(f"{path}: expected a GasLib <{root}>, not <{tree.tag}>")
    return tree


def _attribute(element: Element, name: str, place: str) -> str:
    value = element.get(name, "").strip()
    if not value:
        raise InputError(f"{place}: <{element.tag}> lacks the attribute {name!r}")
    return value


def _amount(element: Element | None, place: str, what: str) -> float:
    """A flow in 1000 m3 an hour, or a length in km."""
    if element is None:
        raise InputError(f"{place} lacks its {what}")
    text = _attribute(element, "value", place)
    if what == "length":
        factors = LENGTH_UNITS
        unit = element.get("unit", "m").strip()
    else:
        factors = FLOW_UNITS
        unit = element.get("unit", "1000m_cube_per_hour").strip()
    if unit not in factors:
        raise InputError(f"{place}: its {what} has the unknown unit {unit!r}")
    try:
        amount = float(text)
    except ValueError:
        amount = math.nan
    if not math.isfinite(amount):
        raise InputError(f"{place}: its {what} {text!r} is not a finite number")
    return amount * factors[unit]


def _positions(nodes: list[Element], place: str) -> list[Position]:
    """Longitudes and latitudes if every node has them, or else the drawing's own coordinates."""
    for x, y in (("geoWGS84Long", "geoWGS84Lat"), ("x", "y")):
        try:
            return [
                Position(_attribute(node, "id", place), float(node.attrib[x]), float(node.attrib[y])) for node in nodes
            ]
        except (KeyError, ValueError):
            continue
    return []


@attrs.frozen(kw_only=True)
class GasLib(Imported):
    """A GasLib network and nomination, from your files.

    Every connection becomes a pipeline within its flow bounds, in 1000 m3 an hour; pressures are ignored. An entry
    becomes a source and an exit a consumer, each up to its nomination's upper bound. Prices are assumed.
    Source: GasLib, Zuse Institute Berlin and partners, CC BY 3.0.
    """

    name = "gaslib"
    opens: ClassVar = {".net": "net", ".zip": "net", ".scn": "scn"}
    net: str = option("", "The .net file, or the zip file that GasLib publishes.")
    scn: str = option("", "The .scn file; by default, the one of the same name.")
    price: float = option(20.0, "The price at every entry.", minimum=0)
    cost_per_km: float = option(0.01, "The transfer cost of a pipe. Other connections are free.", minimum=0)
    load: float = option(1.0, "A factor on the exits' nominations, to create congestion.", minimum=0)

    def _pipelines(self, network: Element, nodes: set[str]) -> list[Pipeline]:
        pipelines = []
        for connection in network.iterfind("connections/*"):
            name = _attribute(connection, "id", self.net)
            place = f"{self.net}, {connection.tag} {name!r}"
            start = _attribute(connection, "from", place)
            end = _attribute(connection, "to", place)
            if strange := sorted({start, end} - nodes):
                raise InputError(f"{place}: unknown node {strange[0]!r}")
            lowest = _amount(connection.find("flowMin"), place, "flowMin")
            highest = _amount(connection.find("flowMax"), place, "flowMax")
            length = _amount(connection.find("length"), place, "length") if connection.tag == "pipe" else 0.0
            cost = round(length * self.cost_per_km, 10)
            # A lower bound below zero is room for flows the other way.
            pipelines.append(Pipeline(start, end, max(highest, 0.0), cost, reverse_capacity=max(-lowest, 0.0), id=name))
        return pipelines

    def _nominations(self, path: str | Path, nodes: set[str]) -> dict[str, dict[str, float]]:
        """Under "entry" and "exit", each node's upper flow bound in the file's first nomination."""
        scenarios = _parse(path, "boundaryValue").findall("scenario")
        if not scenarios:
            raise InputError(f"{path} holds no <scenario>")
        self.tell("read the first nomination only, and dropped", [other.get("id", "?") for other in scenarios[1:]])
        flows: dict[str, dict[str, float]] = {"entry": {}, "exit": {}}
        for node in scenarios[0].iterfind("node"):
            name = _attribute(node, "id", str(path))
            place = f"{path}, node {name!r}"
            side = node.get("type", "")
            if name not in nodes or side not in flows or name in flows[side]:
                raise InputError(f"{place}: expected an entry or exit of {self.net}, nominated once")
            upper = next((flow for flow in node.iterfind("flow") if flow.get("bound") in ("upper", "both")), None)
            flows[side][name] = _amount(upper, place, "upper flow bound")
            if flows[side][name] < 0:
                raise InputError(f"{place}: its flow is negative")
        return flows

    def assumptions(self) -> list[str]:
        return ["price", "cost_per_km", "value", "load"]

    def read(self) -> Scenario:
        if not self.net:
            raise InputError("it needs a file, as in gaslib:net=GasLib-11.net")
        network = _parse(self.net, "network")
        nodes = network.findall("nodes/*")
        names = {_attribute(node, "id", self.net) for node in nodes}
        pipelines = self._pipelines(network, names)
        flows = self._nominations(self._nomination_file(), names)
        entries = {node: flow for node, flow in flows["entry"].items() if flow}
        exits = {node: flow for node, flow in flows["exit"].items() if flow}
        self._tell_of_gaps(pipelines, nodes, nominated={*entries, *exits})

        sources = [Source(node, self.price, flow, id=node) for node, flow in entries.items()]
        consumers = [
            Participant(node, demand_curve(node, flow * self.load, self.value)) for node, flow in exits.items()
        ]
        positions = _positions(nodes, self.net)
        grid = Grid(pipelines, sources, positions=positions, tick=self.tick, quantity_unit="thousand m3/h")
        return Scenario(grid, consumers, name=network.findtext("information/title") or self.name)

    def _nomination_file(self) -> str | Path:
        if self.scn:
            return self.scn
        if self.net.lower().endswith(".zip"):
            return self.net
        return Path(self.net).with_suffix(".scn")

    def _tell_of_gaps(self, pipelines: list[Pipeline], nodes: list[Element], nominated: set[str]) -> None:
        """Warn of what the files leave open, and of what is assumed in its place."""
        placeholders = [pipe.id for pipe in pipelines if pipe.capacity >= PLACEHOLDER]
        count = f"{len(placeholders)} of {len(pipelines)}"
        self.tell(f"{count} capacities are placeholders of {PLACEHOLDER} or more", placeholders)
        terminals = [node.get("id", "") for node in nodes if node.tag in ("source", "sink")]
        self.tell("dropped, as they nominate nothing", [node for node in terminals if node not in nominated])
        self.tell("assumed", self.assumed_values())
