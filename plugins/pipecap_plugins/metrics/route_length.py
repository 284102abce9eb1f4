from pipecap import Outcome, cheapest_routes, metric


@metric(unit="pipelines")
def route_length(outcome: Outcome) -> float | None:
    """The mean length of the cheapest routes.

    It counts the pipelines on the cheapest route to each node of each participant. It describes the scenario, so
    it is the same for every entrant.
    """
    lengths = [
        len(route.links) - 1
        for participant in outcome.scenario.participants
        for node in participant.nodes
        for route in cheapest_routes(outcome.scenario.grid, node, 1, participant.name)
    ]
    return sum(lengths) / len(lengths) if lengths else None
