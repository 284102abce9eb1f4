"""The paper's figures beside ours, as tables and as data."""

from collections.abc import Iterator, Sequence
from typing import Any

from pipecap import Chart, Report, Table
from pipecap_plugins.commands.reproduce import printed
from pipecap_plugins.commands.reproduce.runs import READINGS, Run
from pipecap_plugins.commands.reproduce.verdicts import ACA_WINS, FAILS, HOLDS, judge

COLUMNS = ["paper", "as written", "fitted"]


def _label(entrant: str, metric: str, statistic: str) -> str:
    label = "route length" if metric == "route-length" else f"{entrant.upper()} {metric}"
    return f"{label}, sd" if statistic == "sd" else label


def _shown(value: float | None, statistic: str, agrees: bool | None = None) -> str:
    """A figure as text, with a star if it disagrees with the paper."""
    if value is None:
        return "n/a"
    if statistic == "share":
        number = f"{value:.1%}"
    elif abs(value) >= 10:
        number = f"{value:,.0f}"
    else:
        number = f"{value:.3f}"
    return f"*{number}" if agrees is False else number


class Reproduction(Report):
    """The paper's worked example, its study and its conclusions, each beside our figures."""

    def __init__(self, example: list[dict[str, Any]], runs: Sequence[Run], seed: int) -> None:
        self._example = example
        self._runs = runs
        self._seed = seed
        self._scenarios = runs[0].comparison.scenarios
        self._conclusions = judge(runs)

    @property
    def failures(self) -> list[dict[str, Any]]:
        return [failure for run in self._runs for failure in run.comparison.failures]

    @property
    def notes(self) -> list[dict[str, Any]]:
        shares = [run.unpaired_wins() for run in self._runs if run.reading == "fitted"]
        if None in shares:
            return []
        ours = ", ".join(f"{share:.0%}" for share in shares)
        theirs = ", ".join(f"{run.paper(ACA_WINS):.0%}" for run in self._runs if run.reading == "fitted")
        text = (
            f"If each ACA scenario is set against another CCA scenario, ACA is higher in {ours} of the fitted runs,"
            f" where the paper has {theirs}. So its samples may have been unpaired. That is our inference."
        )
        return [{"kind": "unpaired", "entrant": None, "text": text}]

    def _study(self) -> list[dict[str, Any]]:
        rows = []
        for nodes in printed.SIZES:
            runs = [run for run in self._runs if run.nodes == nodes]
            for figure in printed.STUDY:
                row = {
                    "nodes": nodes,
                    "figure": _label(*figure),
                    "statistic": figure[2],
                    "paper": runs[0].paper(figure),
                }
                row |= {run.reading: run.ours(figure) for run in runs}
                rows.append(row | {f"{run.reading}_agrees": run.agrees(figure) for run in runs})
        return rows

    def to_dict(self) -> dict[str, Any]:
        header = {"format": 1, "scenarios": self._scenarios, "seed": self._seed, "failures": self.failures}
        return header | {
            "example": self._example,
            "study": self._study(),
            "conclusions": self._conclusions,
            "notes": self.notes,
        }

    def records(self) -> Iterator[dict[str, Any]]:
        study = self._study()
        yield from (dict.fromkeys(study[0]) | {"nodes": 4, "statistic": "example"} | row for row in self._example)
        yield from study

    def _sheets(self) -> dict[str, list[dict[str, Any]]]:
        return {"Worked example": self._example, "Study": self._study(), "Conclusions": self._conclusions}

    @property
    def title(self) -> str:
        return "The paper's results, reproduced"

    @property
    def command(self) -> str:
        return f"pipecap reproduce -n {self._scenarios} --seed {self._seed}"

    def charts(self) -> Iterator[Chart]:
        for run in self._runs:
            if run.reading == "written" and self._scenarios > 1:
                histograms = next(chart for chart in run.comparison.charts() if chart.name == "histograms")
                yield Chart(
                    f"histograms-{run.nodes}", f"{run.nodes} nodes, as written. {histograms.caption}", histograms.figure
                )

    def finding(self) -> str:
        held = sum(row["verdict"] == HOLDS for row in self._conclusions)
        sentences = [
            f"Of the paper's {len(self._conclusions)} conclusions, {held} replicate at every size under both readings."
        ]
        sentences += [
            f'"{row["claim"]}" does not replicate: the paper has {row["paper"]}, against {row["written"]} as written'
            f" and {row['fitted']} fitted."
            for row in self._conclusions
            if row["verdict"] == FAILS
        ]
        tested = [row for row in self._study() if row["written_agrees"] is not None]
        if tested:
            written, fitted = (sum(row[f"{reading}_agrees"] is False for row in tested) for reading in READINGS)
            sentences.append(
                f"Of its {len(tested)} means and shares, {written} differ from ours by more than sampling error as"
                f" written, and {fitted} when fitted."
            )
        return " ".join(sentences)

    def _size_table(self, nodes: int) -> Table:
        """The study's figures for one size of network."""
        rows = []
        for row in self._study():
            if row["nodes"] == nodes:
                cells = [_shown(row[key], row["statistic"], row.get(f"{key}_agrees")) for key in ("paper", *READINGS)]
                rows.append([row["figure"], *cells])
        return Table(f"{nodes} nodes: {self._scenarios:,} scenarios, seed {self._seed}", ["figure", *COLUMNS], rows)

    def blocks(self) -> list[Table | str]:
        example = [
            [row["figure"], *(f"{round(row[key], 4):,g}" for key in ("paper", *READINGS))] for row in self._example
        ]
        sizes = [self._size_table(nodes) for nodes in printed.SIZES]
        verdicts = [
            [row["claim"], row["verdict"], row["paper"], row["written"], row["fitted"]] for row in self._conclusions
        ]
        return [
            Table("The worked example", ["figure", *COLUMNS], example),
            "Fitted: ACA with forgetful bidders; CCA with pipelines 1 to 3 at a capacity of 70, and its ratios taken"
            " over the capacities of the paper's table.",
            *sizes,
            "* differs from the paper by more than the 95% sampling error of both studies. As written: the paper's"
            " demand prices, and truthful bidders. Fitted: lower demand prices and forgetful bidders, chosen for"
            " their fit and so no independent confirmation. The paper does not define route length; ours counts the"
            " pipelines on each consumer's cheapest route. It and the standard deviations are not tested.",
            Table("The paper's conclusions", ["claim", "verdict", *COLUMNS], verdicts, "ll"),
            "The ranges run over the four sizes: CCA's mean against ACA's or, in the last row, the share of scenarios.",
            self.finding(),
            *(f"Note ({note['kind']}): {note['text']}" for note in self.notes),
        ]
