"""`europe` against observed border flows: python -m tests.benchmarks.back_test [FOLDER]

The folder holds net_flows_YEAR.csv, with the columns from, to and gwh_per_day. A year without its file is skipped.
"""

import csv
import sys
from collections import Counter
from pathlib import Path

import pipecap

FOLDER = Path(__file__).parents[3] / "shared" / "data" / "europe"
POORLY_COVERED = ("DE-NO", "NL-NO", "NL-UK", "DK-NL", "RU-UA", "BY-RU", "RU-TR", "LT-RU")


def net(flows):
    """By border, with the flow from the first country in the alphabet to the second as positive."""
    totals = Counter()
    for start, end, volume in flows:
        totals["-".join(sorted((start, end)))] += volume if start < end else -volume
    return {border: volume for border, volume in totals.items() if border not in POORLY_COVERED}


def observed(path):
    with path.open(encoding="utf-8") as stream:
        return net((row["from"], row["to"], float(row["gwh_per_day"])) for row in csv.DictReader(stream))


def predictions(year):
    outcome = pipecap.run("od", f"europe:year={year},demand_shock=0,value_shock=0,price_shock=0").outcome
    grid = outcome.scenario.grid
    flows = zip(grid.links[: grid.directions], outcome.flows.sum(axis=0), strict=False)
    return {
        "pipecap": net((link.from_node, link.to_node, flow) for link, flow in flows),
        "half of each capacity": net(
            (link.from_node, link.to_node, link.capacity / 2) for link in grid.links[: grid.directions]
        ),
        "no flow": {},
    }


def misses(model, seen):
    return {border: model.get(border, 0) - seen.get(border, 0) for border in {*model, *seen}}


def error(model, seen):
    return sum(map(abs, misses(model, seen).values())) / sum(map(abs, seen.values()))


def monthly_errors(folder, *changes):
    """In 2019: that of the net flows on each border in each month, and that of the EU's net withdrawals."""
    network = "europe:periods=months,demand_shock=0,value_shock=0,price_shock=0"
    months, links = pipecap.run("od", network, changes=changes).periods, pipecap.scenario(network).grid.links
    with (folder / "monthly_flows_2019.csv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    with (folder / "months.csv").open(encoding="utf-8") as stream:
        stocks = next(row for row in csv.DictReader(stream) if row["item"].startswith("observed_net_withdrawal"))
    model, seen, withdrawn = {}, {}, {}
    for month, found in months.items():
        flows = net((link.from_node, link.to_node, found["flows"][link.name]) for link in links if link.from_node)
        model |= {(month, border): flow for border, flow in flows.items()}
        seen |= {
            (month, border): flow
            for border, flow in net((row["from"], row["to"], float(row[month])) for row in rows).items()
        }
        withdrawn[month] = sum(rate for name, rate in found["storages"].items() if name[:2] not in ("UA", "UK"))
    return error(model, seen), error(withdrawn, {month: float(stocks[month]) for month in months})


if __name__ == "__main__":
    print(
        "2019 by months: flows {:.3f}, storage {:.3f}".format(
            *monthly_errors(Path(sys.argv[1]) if sys.argv[1:] else FOLDER)
        )
    )
    for year in (2019, 2023):
        path = Path(sys.argv[1] if sys.argv[1:] else FOLDER) / f"net_flows_{year}.csv"
        if not path.exists():
            print(f"{year}: skipped, as there is no {path.name}")
            continue
        seen, models = observed(path), predictions(year)
        print(f"{year}: " + ", ".join(f"{name} {error(model, seen):.3f}" for name, model in models.items()))
        for border, miss in sorted(misses(models["pipecap"], seen).items(), key=lambda item: -abs(item[1]))[:8]:
            print(f"  {border}: model {models['pipecap'].get(border, 0):,.0f}, off by {miss:+,.0f} GWh/d")
