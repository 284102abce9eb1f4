"""Tables of bids that once gave a wrong answer in silence."""

import pytest

import pipecap
from pipecap import Pipeline, Source
from tests.markets import one_pipe, town


@pytest.fixture
def clear(cli, tmp_path):
    def run(bids, *more, header="bidder,route,quantity,price", grid="from,to,capacity\nA,B,100\n"):
        (tmp_path / "grid.csv").write_text(grid)
        (tmp_path / "bids.csv").write_text("\n".join([header, *bids]), "utf-8")
        return cli("clear bids.csv --network grid.csv --format json", *more)

    return run


def won(ran):
    return [sum(award["rights"].values()) for award in ran.json["participants"].values()]


def paid(ran):
    return [award["payment"] for award in ran.json["participants"].values()]


def test_bids_at_one_price_share_pro_rata(clear):
    assert won(clear(["X,A>B,120,3", "Y,A>B,40,3", "Z,A>B,20,9"])) == pytest.approx([60, 20, 20])
    assert won(clear(["X,A>B,10,3", "X,A>B,150,3", "Y,A>B,50,3"])) == pytest.approx([75, 25])


@pytest.mark.parametrize("mechanism", ["cca", "od"])
def test_equal_values_share_pro_rata_over_several_routes(mechanism):
    pipes = [Pipeline("Quay", "Town", 6, 1, id="near"), Pipeline("Quay", "Town", 2, 2, id="far")]
    market = town(pipes, [Source("Quay", 10)], A=(20, 12), B=(20, 4))
    assert pipecap.run(mechanism, market).outcome.delivered == pytest.approx([6, 2])


@pytest.mark.parametrize(
    ("rule", "payments"), [("vcg", [40, 140, 0]), ("dual", [40, 140, 20]), ("bid", [2e13, 147, 20])]
)
def test_a_bid_at_any_price_costs_nobody_a_digit(clear, rule, payments):
    ran = clear(["X,A>B,20,1000000000000", "Y,A>B,70,2.1", "Z,A>B,200,2"], "--payment", rule)
    assert paid(ran) == pytest.approx(payments, rel=1e-9)


def test_most_bids_may_be_at_any_price(clear):
    ran = clear([*(f"{name},A>B,10,1e12" for name in "ABC"), "Y,A>B,60,2.01", "Z,A>B,200,2"])
    assert (won(ran), paid(ran)) == ([10, 10, 10, 60, 10], pytest.approx([20, 20, 20, 120, 0]))


@pytest.mark.parametrize("mechanism", ["cca", "od"])
def test_demand_at_any_price_pays_for_what_it_displaces(mechanism):
    market = one_pipe(100, X=[(1e12, 20)], Y=[(2.1, 70)], Z=[(2, 200)])
    assert pipecap.run(mechanism, market).outcome.payments == pytest.approx([40, 140, 0])


@pytest.mark.parametrize(("price", "rule"), [("1e15", "vcg"), ("1e9", "core")])
def test_where_precision_cannot_be_kept_it_is_an_error(clear, price, rule):
    ran = clear([f"X,A>B,1,{price}", "Y,A>B,200,2"], "--payment", rule)
    assert (ran.status, "row 2" in ran.err, "precision" in ran.err) == (2, True, True)


def test_other_units_than_the_grids_are_converted_or_named(clear, cli, tmp_path):
    grid = "from,to,capacity [GWh/d]\nA,B,100\n"
    ran = clear(["X,A>B,9,1"], header="bidder,route,quantity (mcm/d),price", grid=grid)
    assert (ran.status, "cannot convert mcm/d to GWh/d" in ran.err) == (2, True)
    ran = clear(["X,A>B,500 MWh/h,1"], grid=grid)
    assert (won(ran), "from MWh/h to GWh/d" in ran.err) == ([12], True)
    assert clear(["X,A>B,9,1"], header="bidder,route,quantity (GWh per day),price", grid=grid).err == ""
    for unit, in_thousands in (("EUR/d", 2000), ("EUR", 2000), ("kEUR/day", 2_000_000)):
        (tmp_path / "bids.csv").write_text(f"bidder,route,quantity,value ({unit})\nX,DE>PL,5,2000000\n")
        cleared = cli("clear bids.csv --network europe --format json").json
        assert (cleared["bids"][0]["value"], cleared["units"]["money"]) == (in_thousands, "1000 EUR/d")


def test_rows_that_are_alternatives_say_how_to_add_up(clear):
    ran = clear(["X,A>B,20,3", "X,A>B,25,2"])
    assert (won(ran), "column group" in ran.json["notes"][0]["text"]) == ([20], True)
    ran = clear(["X,A>B,20,3,a", "X,A>B,25,2,b"], header="bidder,route,quantity,price,group")
    assert (won(ran), ran.json["notes"]) == ([45], [])


@pytest.mark.parametrize("price", ["€{}", "{} €", "EUR {}", "{} EUR/MWh", "€{}/MWh"])
def test_bids_read_as_typed(clear, price):
    rows = [",,[GWh/d],€/MWh", f"X,A>B,80,{price.format('6.50')}", f"Y,A>B,50 GWh/d,{price.format(2)}", "Sum:,,130,"]
    ran = clear(rows)
    assert (won(ran), paid(ran), "convert" in ran.err) == ([80, 20], [60, 0], False)


def test_a_multiple_is_no_unit_and_two_currencies_are_named(clear):
    for cell in ("5k", "10/3", "€5m"):
        assert "expected a finite number" in clear([f"X,A>B,5,{cell}"]).err
    assert "a share" in clear(["X,A>B,5,50%"]).err
    assert "cannot convert $ to €: that needs a rate of exchange" in clear(["X,A>B,5,€1", "Y,A>B,5,$2"]).err
