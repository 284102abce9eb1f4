import json
import math
import os
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import attrs

from pipecap import Grid, InputError, Participant, Pipeline, Scenario, Source, option, read_demand, read_file
from pipecap_plugins.networks.imported import Imported, demand_curve

CODES = {"GB": "UK", "EL": "GR"}
FORWARD = "max_cap_from_to_M_m3_per_d"
BACKWARD = "max_cap_to_from_M_m3_per_d"
SEND_OUT = "max_cap_store2pipe_M_m3_per_d"
CALORIFIC_VALUE = "GCV_mean_kWh_per_m3"

# Known faults of the IGGIELGN release, by the start of a record's name.
REPEATED = {"Bacton_BE": "Zeebrugge_UK", "Porto Levante": "Cavarzere"}
NEVER_BUILT = ("Tallinn", "Riga", "Gothenburg")
KONDRATKI_GWH = 1024.0  # ENTSOG's capacity map of 2019


@attrs.frozen
class Record:
    """One border point or LNG terminal. `methods` says how the publisher came by each of its `values`."""

    name: str
    place: str
    values: dict[str, Any]
    methods: dict[str, Any]

    def country(self, key: str) -> str:
        code = self.values.get(key)
        if not (isinstance(code, str) and code.strip()):
            raise InputError(f"{self.place}: {key} is missing")
        code = code.strip().upper()
        return CODES.get(code, code)

    def number(self, key: str) -> float | None:
        value = self.values.get(key)
        if value is not None and not (type(value) in (int, float) and 0 <= value < math.inf):
            raise InputError(f"{self.place}: {key} must be a finite number of zero or more, not {value!r}")
        return value


def _records(path: str | Path, key: str) -> list[Record]:
    """Read a GeoJSON file, in which some feature must have the value `key`."""
    content = read_file(path)
    try:
        features = [feature["properties"] for feature in json.loads(content)["features"]]
        records = [_record(feature, f"{path}, feature {number}") for number, feature in enumerate(features, start=1)]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    except (KeyError, TypeError, AttributeError):
        records = []
    if not any(key in record.values for record in records):
        raise InputError(f"{path} is not the SciGRID_gas GeoJSON file expected here: no feature has {key}")
    return records


def _record(feature: Any, place: str) -> Record:
    full_name = feature.get("name")
    return Record(
        name=str(full_name).partition("_[")[0].strip(),
        place=f"{place} ({full_name})",
        values=feature["param"] | {"country": feature.get("country_code")},
        methods=dict(feature.get("method") or {}),
    )


def _is_repeat(record: Record, records: list[Record]) -> bool:
    """Whether the record is a known repeat of another that the file has too."""
    for repeat, original in REPEATED.items():
        if record.name.startswith(repeat):
            return any(other.name.startswith(original) for other in records)
    return False


def _files_in(folder: Path, ending: str) -> list[Path]:
    """The files with this ending, without the hidden copies that macOS makes."""
    return sorted(file for file in folder.glob(f"*{ending}") if not file.name.startswith("._"))


@attrs.frozen(kw_only=True)
class SciGrid(Imported):
    """SciGRID_gas border points and LNG, from your files.

    It sums them into a grid of countries, in GWh a day. Prices are assumed, and there is no domestic production.
    Source: SciGRID_gas IGGIELGN, DLR Institute of Networked Energy Systems, CC BY 4.0.
    """

    name = "scigrid"
    has_countries = True
    opens: ClassVar = {".geojson": "borders"}
    borders: str = option("", "The BorderPoints GeoJSON file, or a folder with that and the LNGs file.")
    lng: str = option("", "The LNGs GeoJSON file.")
    demand: str = option("", "A CSV file with node and quantity, and optionally participant and price.")
    load: float = option(0.4, "With no demand file, each country wants this share of its entry capacity.", minimum=0)
    suppliers: tuple[str, ...] = option(
        ("RU", "BY", "UA", "NO", "DZ", "MA", "TN", "LY", "TR"), "The countries with an unlimited source, as in RU+NO."
    )
    price: float = option(16.0, "The suppliers' price, in EUR/MWh.", minimum=0)
    lng_price: float = option(20.0, "The price of LNG.", minimum=0)
    tariff: float = option(1.0, "The cost of crossing a border.", minimum=0)
    calorific_value: float = option(11.3, "In kWh/m3, for records that give none.", above=0)
    corrections: bool = option(True, "Whether to mend the known faults of the IGGIELGN release.")

    def _usable(self, records: list[Record], key: str, notes: dict[str, list[str]]) -> Iterator[tuple[Record, float]]:
        """Each record that counts, with its calorific value."""
        for record in records:
            if self.corrections and _is_repeat(record, records):
                notes["dropped as repeats"].append(record.name)
            elif self.corrections and key == SEND_OUT and record.name in NEVER_BUILT:
                notes["dropped as only planned"].append(record.name)
            elif record.number(key) is None and record.number(BACKWARD) is None:
                notes["dropped for lack of a capacity"].append(record.name)
            else:
                if record.methods.get(key) not in ("raw", None):
                    notes["capacities that the publisher estimated"].append(record.name)
                if not record.number(CALORIFIC_VALUE):
                    notes[f"assumed a calorific value of {self.calorific_value:g}"].append(record.name)
                yield record, record.number(CALORIFIC_VALUE) or self.calorific_value

    def _pipelines(self, path: str | Path, notes: dict[str, list[str]]) -> list[Pipeline]:
        """One pipeline for each pair of neighbours, pointing the way that has more capacity."""
        capacity = self._border_capacities(path, notes)
        pipelines = []
        for (start, end), forward in capacity.items():
            backward = capacity[end, start]
            if forward > backward or (forward == backward and start < end):
                pipelines.append(Pipeline(start, end, forward, self.tariff, reverse_capacity=backward))
        return pipelines

    def _border_capacities(self, path: str | Path, notes: dict[str, list[str]]) -> dict[tuple[str, str], float]:
        """The capacity from each country to each neighbour, in GWh a day, summed over their border points."""
        parts: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
        for record, energy in self._usable(_records(path, FORWARD), FORWARD, notes):
            start = record.country("from_country")
            end = record.country("to_country")
            forward = record.number(FORWARD)
            backward = record.number(BACKWARD)

            # Mend the known faults.
            if self.corrections and record.name == "Tegelen" and (start, end) == ("SK", "UA"):
                start, end = "NL", "DE"
                notes["corrected"].append("Tegelen joins NL to DE")
            if self.corrections and record.name == "Kondratki" and (forward or 0) < 1:
                forward = KONDRATKI_GWH / energy
                notes["corrected"].append(f"Kondratki carries {KONDRATKI_GWH:g} GWh a day")

            if start == end:
                notes["dropped as they cross no border"].append(record.name)
                continue
            if forward is None or backward is None:
                notes["took a missing direction as zero"].append(record.name)
            parts[start, end].append((forward or 0.0) * energy)
            parts[end, start].append((backward or 0.0) * energy)
        return {ends: round(math.fsum(amounts), 3) for ends, amounts in parts.items()}

    def _lng_sources(self, path: str | Path, notes: dict[str, list[str]]) -> list[Source]:
        """One source for each country with terminals, up to their send-out together."""
        send_out: defaultdict[str, float] = defaultdict(float)
        for record, energy in self._usable(_records(path, SEND_OUT), SEND_OUT, notes):
            send_out[record.country("country")] += (record.number(SEND_OUT) or 0.0) * energy
        return [Source(node, self.lng_price, round(total, 3), id=f"LNG-{node}") for node, total in send_out.items()]

    def _files(self) -> tuple[str | Path, str | Path]:
        """The file of border points, and that of LNG terminals or ""."""
        if not self.borders:
            raise InputError("it needs a file, as in scigrid:borders=IGGIELGN_BorderPoints.geojson")
        folder = Path(os.path.expanduser(self.borders))
        if not folder.is_dir():
            return self.borders, self.lng
        borders = _files_in(folder, "BorderPoints.geojson")
        terminals = _files_in(folder, "LNGs.geojson")
        if len(borders) != 1 or len(terminals) > 1:
            raise InputError(f"{self.borders} must hold one *BorderPoints.geojson file, and at most one *LNGs.geojson")
        return borders[0], self.lng or next(iter(terminals), "")

    def assumptions(self) -> list[str]:
        return ["price", "lng_price", "tariff", "value"] + ([] if self.demand else ["load"])

    def read(self) -> Scenario:
        notes: dict[str, list[str]] = defaultdict(list)
        borders, terminals = self._files()
        pipelines = self._pipelines(borders, notes)
        countries = {node for pipe in pipelines for node in (pipe.from_node, pipe.to_node)}
        sources = self._lng_sources(terminals, notes) if terminals else []
        sources += [Source(node, self.price, id=node) for node in dict.fromkeys(self.suppliers) if node in countries]
        notes["suppliers that have no border point"] = [node for node in self.suppliers if node not in countries]
        grid = Grid(pipelines, sources, tick=self.tick, quantity_unit="GWh/d", price_unit="EUR/MWh")

        notes["assumed"] = self.assumed_values()
        participants = self._participants(grid)
        for what, items in notes.items():
            self.tell(what, items)
        return Scenario(grid, participants, name=self.name)

    def _participants(self, grid: Grid) -> list[Participant]:
        if self.demand:
            curve = partial(demand_curve, value=self.value)
            units = {"quantity_unit": grid.quantity_unit, "price_unit": grid.price_unit}
            return read_demand(self.demand, grid.nodes, curve, **units)
        self.tell("with no demand file, demand is a placeholder", [f"{self.load:.0%} of each country's entry capacity"])
        entry: defaultdict[str, float] = defaultdict(float)
        for link in grid.links:
            if link.to_node not in self.suppliers:
                entry[link.to_node] += link.capacity
        return [Participant(node, demand_curve(node, self.load * total, self.value)) for node, total in entry.items()]
