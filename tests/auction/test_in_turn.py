"""`A+B`, `auction.sale`, and the law's one clock in each sale."""

from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap import Booking, CalendarSale, Period, Pipeline, Source
from pipecap.discovery.specs import split_stages
from tests.auction.test_placebo import assert_competitive, with_room
from tests.markets import MECHANISMS, booked_at_random, counterflow, scenarios, town, with_settings, years
from tests.reference.competition import competition
from tests.reference.flows import best_welfare

ONE_CLOCK = "cam:rounds=1,set_aside=0"
RIVALS = town([Pipeline("Quay", "Town", 100)], [Source("Quay", 10)], Mill=(30, 60), Works=(20.5, 60))
SEASONS = with_settings(
    RIVALS,
    pipelines=[Pipeline("Quay", "Town", 100, 1)],
    periods=[Period("summer", 1), Period("winter", 1)],
    calendar=[CalendarSale("year", 2, 1, 0.1), CalendarSale("season", 1, 1.25)],
)
RELEASED = Path(__file__).parents[1] / "released"


@attrs.frozen
class SellsNothing(pipecap.Mechanism):
    def allocate(self, auction):
        nothing = np.zeros((len(auction.bidders), len(auction.grid.products)))
        return pipecap.Allocation(nothing, np.zeros(len(nothing)))


@attrs.frozen
class Wraps(pipecap.Mechanism):
    inner: str

    def allocate(self, auction):
        return pipecap.load_mechanism(self.inner).allocate(auction)


def markets():
    return scenarios(wells=2) | scenarios(wells=2).map(booked_at_random) | years()


def by_sale(outcome):
    return {name: (sale.rights.sum(), sale.premiums.sum()) for name, sale in outcome.by_sale.items()}


def test_a_uniform_price_auction_sells_what_one_clock_left():
    # Works leaves at 11, with all of its 60. It then gets the other 40 for nothing: it bids no more than there is.
    result = pipecap.run(f"{ONE_CLOCK}+uniform", RIVALS)
    assert by_sale(result.outcome) == {ONE_CLOCK: (60, 60 * 11), "uniform": (40, 0)}
    assert (result.metrics["welfare"], pipecap.run(ONE_CLOCK, RIVALS).metrics["welfare"]) == (1620, 1200)
    assert result.notes == []


@given(markets(), st.sampled_from(MECHANISMS), st.sampled_from(["none", "hubs"]))
def test_an_empty_stage_changes_nothing(market, mechanism, trading):
    mechanism += ":gas=market"
    market = with_settings(market, trading=trading)
    alone = pipecap.run(mechanism, market).outcome
    for stages in ((mechanism, SellsNothing), (SellsNothing, mechanism), (SellsNothing, mechanism, SellsNothing)):
        assert pipecap.run(pipecap.in_turn(*stages), market).outcome.utilities == pytest.approx(
            alone.utilities, abs=1e-6
        )


@given(
    markets(), st.lists(st.sampled_from([*MECHANISMS, "aca:gas=auction", "od:netting=true"]), min_size=2, max_size=3)
)
def test_any_mechanisms_in_turn_keep_the_books_and_can_be_wrapped(market, stages):
    spec = "+".join(stages)
    result = pipecap.run(spec, market, metrics=["welfare", "utility", "revenue", "accounts"])
    outcome, scores = result.outcome, result.metrics
    assert scores["utility"] + scores["revenue"] + scores["tariff-margin"] == pytest.approx(scores["welfare"], abs=1e-5)
    assert sum(premiums for _, premiums in by_sale(outcome).values()) == pytest.approx(
        scores["pipeline-revenue"], abs=1e-6
    )
    # Wrapped, the whole result goes through the audit.
    assert pipecap.run(Wraps(spec), market).outcome.utilities == pytest.approx(outcome.utilities, abs=1e-6)


@given(scenarios(reserved=False), st.sampled_from(["aca:rounds=1", "uniform", "pro-rata"]))
def test_a_route_auction_then_reaches_the_best_that_the_first_awards_allow(market, first):
    market = with_settings(market, sources=[attrs.evolve(source, capacity=None) for source in market.grid.sources])
    held = pipecap.run(first, market).outcome.held
    bookings = [
        Booking(one.name, product, quantity)
        for one, row in zip(market.participants, held, strict=True)
        for product, quantity in zip(market.grid.products, row, strict=True)
    ]
    best = best_welfare(market.grid, market.participants, bookings=bookings)
    assert pipecap.run(f"{first}+od", market).metrics["welfare"] == pytest.approx(best, abs=1e-5)


@given(scenarios(wells=4) | years(), st.sampled_from(MECHANISMS), st.sampled_from(MECHANISMS))
def test_with_room_for_all_the_gas_is_paid_for_once(market, first, second):
    market = with_room(market)
    assert_competitive(f"{first}+{second}", market, competition(market))


def test_netted_flows_stay_obligations_through_a_later_stage():
    assert pipecap.run("cca+uniform", counterflow()).outcome.delivered.tolist() == [10, 12]


def test_a_sealed_bid_counts_on_a_booking_whose_tariff_is_paid():
    pipelines = [Pipeline("Quay", "Town", 99, 2), Pipeline("Quay", "Moor", 99, 2), Pipeline("Moor", "Town", 99, 0.5)]
    market = town(pipelines, [Source("Quay", 10)], Mill=(20, 5))
    market = with_settings(market, tariffs="bookings", bookings=[Booking("Mill", "Quay-Moor+", 5)])
    assert pipecap.run("uniform", market).metrics["utility"] == 5 * (20 - 10 - 2 - 0.5)


@pytest.mark.parametrize("release", ["c6809ff", "5471461"])
def test_released_plugins_take_their_turn_unchanged(cli, release):
    file = RELEASED / f"plugins_of_{release}.py"
    listed, usual = (cli("plugins --format json", *more).json["plugins"] for more in (["--plugin", file], []))
    names = [one["name"] for one in listed if one["kind"] == "mechanism" and one not in usual]
    assert names
    for name in names:
        after = pipecap.run(f"{ONE_CLOCK}+{name}", RIVALS, plugins=[file]).outcome
        assert 60 <= after.held[0, 0] <= after.held.sum() <= 100 + 1e-9
        before = pipecap.run(f"{name}+uniform", RIVALS, plugins=[file]).outcome
        assert before.welfare >= pipecap.run(name, RIVALS, plugins=[file]).metrics["welfare"] - 1e-9


def test_cam_holds_one_clock_in_each_sale_unless_its_options_say_otherwise():
    # Works leaves the year's clock at 10 above the tariff. What is left, and the set-aside, go by the season.
    assert by_sale(pipecap.run("cam", SEASONS).outcome) == {"year": (120, 1200), "season": (80, 0)}
    assert by_sale(pipecap.run("cam:rounds=3", SEASONS).outcome)["year"] == (180, 1200)
    assert (pipecap.load_mechanism("cam").rounds, pipecap.load_mechanism("cam").set_aside) == (3, 0.1)
    assert "many-clocks" in [note["kind"] for note in pipecap.run("aca", SEASONS).notes]


def test_under_a_calendar_each_sale_has_each_stage_in_the_results_and_the_trace():
    outcome = pipecap.run("cam+uniform", SEASONS, trace=True).outcome
    sold = {name: rights for name, (rights, _) in by_sale(outcome).items()}
    assert sold == {"year, cam": 120, "year, uniform": 60, "season, cam": 20, "season, uniform": 0}
    assert list(outcome.trace) == [
        "year, cam (summer to winter): clock",
        "year, uniform (summer to winter): bids",
        "season, cam: clock",
    ]


def test_a_mechanism_knows_which_sale_it_holds():
    sales = []

    class Looks(SellsNothing):
        def allocate(self, auction):
            sale = auction.sale
            sales.append((sale.name, [period.name for period in sale.periods], sale.multiplier, sale.is_last))
            return super().allocate(auction)

    pipecap.run(Looks, SEASONS)
    pipecap.run(Looks, RIVALS)
    both = ["summer", "winter"]
    assert sales == [("year", both, 1, False), ("season", both, 1.25, True), ("auction", [], 1, True)]


def test_a_bidder_knows_that_a_second_sale_follows_and_can_wait_for_it():
    # While a round remains, Works stays out. So the clock closes at once, and it still gets its 40.
    waits = ["truthful", "adaptive:modesty=50@Works"]
    assert pipecap.run(f"{ONE_CLOCK}+uniform", RIVALS, bidders=waits).outcome.utilities.tolist() == [1200, 420]
    assert pipecap.run(ONE_CLOCK, RIVALS, bidders=waits).outcome.utilities.tolist() == [540, 0]


@pytest.mark.slow
def test_the_search_finds_the_gain_from_holding_back():
    # Truthfully Mill keeps 60 x 9. If it asks for only 40 in the clock, that closes at once, and it keeps 40 x 20.
    result = pipecap.compare([f"{ONE_CLOCK}+uniform"], RIVALS, equilibrium=True, effort=0.1, by="participant")
    [scores] = result.to_dict()["entrants"].values()
    assert scores["utility[Mill]"]["mean"] >= 0.95 * 800


def test_it_takes_a_label_varied_options_a_check_and_workers(cli, tmp_path):
    pipecap.write_scenario(RIVALS, tmp_path / "rivals.toml")
    line = "sweep Reform=cam:set_aside=0+uniform --network rivals.toml --by sale --format json -j 2"
    for target in ("cam", "Reform"):
        points = cli(line, "--vary", f"{target}.small_step=1,4").json["points"]
        assert [point["entrants"]["Reform"]["revenue"]["mean"] for point in points] == [60 * 11, 60 * 12]
    checked = cli("check cam+uniform --network rivals.toml --format json").json
    assert ("non-wasteful" in [row["check"] for row in checked["checks"]], checked["failures"]) == (True, [])
    assert "Trace: uniform: bids" in cli(f"run {ONE_CLOCK}+uniform --network rivals.toml --trace").out
    assert cli("compare cam cam+uniform --network rivals.toml --by sale --out s.db --report r.html").status == 0


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("cam+unifrm", r"part 2 \(unifrm\): unknown mechanism 'unifrm'. Did you mean 'uniform'"),
        ("cam:rounds=1+unifrm", r"part 2 \(unifrm\)"),
        ("cam:round=1+uniform", r"part 1 \(cam:round=1\): .*unknown option 'round'"),
        ("cam++uniform", "part 2 is empty"),
        ("Reform=cam+", "part 2 is empty"),
    ],
)
def test_a_bad_spec_names_its_part(spec, message):
    with pytest.raises(pipecap.InputError, match=message):
        pipecap.run(spec, RIVALS)


@attrs.frozen
class TakesLists:
    numbers: tuple[float, ...] = ()
    names: tuple[str, ...] = ()
    step: float | None = None


@pytest.mark.parametrize(
    "parts",
    [["x:numbers=1+-2+.5", "y"], ["x:step=1e+3", "y", "x"], ["x:names=y+y"], ["y", "x:names=a+b"], ["y+z", "y"]],
    ids="+".join,
)
def test_a_plus_inside_a_value_or_a_name_keeps_its_meaning(parts):
    assert split_stages("+".join(parts), {"x": TakesLists, "y": TakesLists, "y+z": TakesLists}) == parts


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("calendar.season.set_aside=0.1", "no later sale offers it"),
        ("calendar.season.multiplier=1.6", "multiplier of 1.6"),
        ("calendar.year.multiplier=0.9", "allows 1 to 1.5"),
    ],
)
def test_a_calendar_that_the_law_would_not_have_gets_a_warning(tmp_path, change, words):
    with pytest.warns(pipecap.PipecapWarning, match=words):
        pipecap.write_scenario(pipecap.scenario(SEASONS, changes=change), tmp_path / "odd.toml")
    with pytest.warns(pipecap.PipecapWarning, match=words):
        pipecap.read_scenario(tmp_path / "odd.toml")


@pytest.mark.parametrize(("periods", "first"), [("quarters", ["Q4", "Q1"]), ("months", ["Oct", "Nov"])])
def test_europes_year_can_start_in_october(periods, first):
    usual, gas_year = (pipecap.scenario(f"europe:periods={periods}{start}") for start in ("", ",start=Oct"))
    assert [period.name for period in gas_year.grid.periods[:2]] == first
    assert pipecap.best_welfare(gas_year) == pytest.approx(pipecap.best_welfare(usual))  # its storage is cyclic
