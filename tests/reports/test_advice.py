import pytest

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Scenario, Source
from pipecap.reports.advice import for_readers, without_advice


def uncongested():
    return Scenario(
        Grid([Pipeline("A", "B", 100)], [Source("A", 1)]), [Participant("One", [Demand("B", price=5, quantity=10)])]
    )


@pytest.mark.parametrize("change", ["trading=hubs", "uioli=true"])
def test_no_note_tells_of_a_remedy_that_added_nothing(change):
    for result in (
        pipecap.run("aca", uncongested(), changes=change),
        pipecap.compare(["aca"], uncongested(), changes=change),
    ):
        assert not {"trade", "uioli"} & {note["kind"] for note in result.notes}


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("Some lost. Try --equilibrium.", "Some lost."),
        ("No prices. Try others than a=1.5, b=2. Likewise cca (3.1%).", "No prices. Likewise cca (3.1%)."),
        ("It rests on trust. Compare --bidder trusting.", "It rests on trust."),
        ("Bidders Try hard. Trying costs 1.5.", "Bidders Try hard. Trying costs 1.5."),
    ],
)
def test_only_the_advice_is_taken_out(text, left):
    assert without_advice(text) == left


def test_a_title_is_no_advice():
    assert for_readers(["Plan B. Try hubs. europe: 1 scenario"]) == ["Plan B. Try hubs. europe: 1 scenario"]


def test_advice_is_in_the_terminal_and_neither_on_the_page_nor_in_latex(tmp_path):
    result = pipecap.compare(["cam", "cca"], "europe", scenarios=1)
    result.save_report(tmp_path / "page.html")
    terminal = result.text(width=1000)
    assert "Try lng_price" in terminal
    assert "gas=market" in terminal
    for handed_on in ((tmp_path / "page.html").read_text("utf-8"), result.text("latex")):
        assert "The data hold no storage" in handed_on
        assert "Try " not in handed_on
        assert "gas=market" not in handed_on


def test_latex_prints_that_no_equilibrium_was_found():
    # Under pay-as-bid the truth leaves a bidder nothing, so it is far from an equilibrium.
    result = pipecap.compare(["od:payment=bid", "od"], "paper-example", verify=True, effort=0.05)
    printed = "\n".join(line for line in result.text("latex").splitlines() if not line.startswith("%"))
    assert printed.count("No equilibrium was found for od:payment=bid.") == printed.count(r"\begin{table}") > 0
    assert "This is no equilibrium: bidders could still gain" in printed
    assert "equilibrium" not in pipecap.compare(["od"], "paper-example").text("latex")
