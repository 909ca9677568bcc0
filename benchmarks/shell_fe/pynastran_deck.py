"""Prints as JSON what pyNastran reads in a shell model. Runs in pyNastran's interpreter."""

import json
import sys

import numpy as np
from pyNastran.bdf.bdf import read_bdf
from pyNastran.bdf.mesh_utils.loads import sum_forces_moments

deck = read_bdf(sys.argv[1], debug=None)
shells = [element for element in deck.elements.values() if element.type == "CQUAD8"]
forces = np.zeros((len(deck.nodes), 6))
for card in (card for card in deck.loads.get(1, []) if card.type in ("FORCE", "MOMENT")):
    forces[card.node - 1, slice(0, 3) if card.type == "FORCE" else slice(3, 6)] += card.mag * card.xyz
pressures = [card for card in deck.loads.get(1, []) if card.type == "PLOAD4"]
assert all(len(card.eids) == len(shells) for card in pressures)
assert all(element.theta_mcid == 0 and isinstance(element.theta_mcid, int) for element in shells)
summary = {
    "nodes": [deck.nodes[number].xyz.tolist() for number in sorted(deck.nodes)],
    "elements": [[node - 1 for node in element.node_ids] for element in shells],
    "plies": [
        [[own.Material(ply).rho, own.Thickness(ply), own.Theta(ply)] for ply in range(own.nplies)]
        for own in (element.pid_ref for element in shells)
    ],
    "bottoms": [element.pid_ref.z0 for element in shells],
    "added_masses": [element.pid_ref.nsm for element in shells],
    "point_mass": sum(card.mass for card in deck.masses.values()),
    "forces": forces.tolist(),
    "pressure": sum(card.pressures[0] for card in pressures),
    "extras": {
        "resultant": sum_forces_moments(deck, np.zeros(3), 1)[0].tolist() if 1 in deck.loads else None,
        "rejected": sorted(deck.reject_count),
        "solution": deck.sol,
        "springs": [[card.k, card.c1] for card in deck.elements.values() if card.type == "CELAS2"],
        "equations": {
            number: [
                [
                    [node - 1, int(way) - 1, factor]
                    for node, way, factor in zip(
                        card.node_ids, card.components, card.coefficients, strict=True
                    )
                ]
                for card in cards
            ]
            for number, cards in deck.mpcs.items()
        },
        "subcases": {
            number: {key: own.params[key][0] for key in ("SPC", "MPC", "LOAD", "METHOD") if key in own.params}
            for number, own in deck.subcases.items()
        },
    },
}
print(json.dumps(summary))
