import csv
import io

import numpy as np

import pipecap
from tests.markets import detour, one_pipe

EUROPE = "compare aca od --network europe -n 3 --by participant --by product"


def test_each_participant_and_product_of_the_papers_example():
    result = pipecap.compare(["aca", "cca"], "paper-example", by=["participant", "product"]).to_dict()
    gaps = {pair["metric"]: pair["difference"] for pair in result["pairs"]}
    assert [gaps[f"utility[C{number}]"] for number in (1, 2, 3)] == [842.5 - 720, 700 - 320, 1335 - 1325]
    aca = {name: summary["mean"] for name, summary in result["entrants"]["aca"].items()}
    assert (aca["price[1-]"], aca["revenue[1-]"], aca["full[1-]"], aca["used[1+]"]) == (3, 240, 1, 0)
    assert "price[1+]" not in aca


def test_a_net_position_is_the_shippers_utility_and_half_of_the_revenue_on_the_borders():
    result = pipecap.compare(["aca", "od"], detour(), by="node")
    utility = 10 * (50 - 1 - 48) + 10 * (48 - 2)
    assert [result.scores("aca", f"net-position[{node}]")[0] for node in ("Town", "Quay", "Moor")] == [
        utility + 240,
        240,
        0,
    ]


def test_breakdowns_change_no_headline_figure_and_are_stored_and_resumed(cli):
    plain = cli("compare aca od --network europe -n 3 --format json").json
    cli(EUROPE, "-n", 2, "--out", "s.db")
    result = cli(EUROPE, "--out", "s.db", "--format", "json").json
    assert result == cli(EUROPE, "--format", "json").json == cli("show s.db --format json").json
    assert result["pairs"][: len(plain["pairs"])] == plain["pairs"]
    assert {"utility[DE]", "net-position[DE]", "full[AT-IT+]"} <= result["entrants"]["od"].keys()
    assert "utility[DE]" in [row["metric"] for row in csv.DictReader(io.StringIO(cli("show s.db --format csv").out))]
    table = cli("show s.db").out
    assert all(part in table for part in ("(million EUR/d)", " → ", "Borders"))
    assert max(map(len, table.splitlines())) <= 80


def test_show_draws_the_same_figures_as_the_first_run(cli, tmp_path):
    asked = "--by participant --metric welfare --metric losses"
    cli(f"compare aca od --network europe -n 3 {asked} --out s.db --report first.html")
    cli("show s.db --report again.html")
    page = (tmp_path / "first.html").read_text("utf-8")
    assert page == (tmp_path / "again.html").read_text("utf-8")
    assert all(
        part in page
        for part in ("Who gains", "Shippers say what gas is worth", "less its real costs", "Note (assumed)")
    )


def test_a_name_that_a_scenario_lacks_is_undefined_there():
    @pipecap.metric(better="higher")
    def winners(outcome):
        people = zip(outcome.scenario.participants, outcome.delivered, strict=True)
        return {participant.name: gas for participant, gas in people if gas > 60}

    result = pipecap.sweep(
        ["aca", "cca"], {"aca.rounds": [1, 3]}, "paper-6", scenarios=12, metrics=[winners, "welfare"]
    )
    column = result.columns()["winners[C1]"]
    defined = [value for value in column if value is not None]
    assert 0 < len(defined) < len(column)
    assert min(defined) > 60
    assert result.to_dict()["points"][0]["entrants"]["aca"]["winners[C1]"]["mean"] > 60


class Nothing(pipecap.Mechanism):
    def allocate(self, auction):
        return pipecap.Allocation(
            np.zeros((len(auction.bidders), len(auction.grid.products))), np.zeros(len(auction.bidders))
        )


def test_the_same_loss_in_every_scenario_is_a_clear_difference():
    [pair] = pipecap.compare([Nothing, "od"], "paper-6", scenarios=10, metrics="efficiency").to_dict()["pairs"]
    assert (pair["better"], pair["p"]) == ("od", 2 * 0.5**10)


def test_a_finding_leads_with_welfare_and_separates_the_transfer():
    result = pipecap.compare(["aca", "pro-rata"], one_pipe(10, A=[(9, 10)], B=[(5, 10)]))
    assert result.finding().startswith("With pro-rata in place of aca, welfare falls by 20 (-22.2%).")
    assert "All of pro-rata's lead of 40 in utility over aca is a transfer" in result.finding()
    assert "the operators get 60 less" in result.finding()
    assert result.to_dict()["ranking"]["utility"] == ["pro-rata", "aca"]
