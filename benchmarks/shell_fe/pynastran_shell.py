"""Prints as JSON what pyNastran reads in a curved or stiffened model. Runs in pyNastran's interpreter.

All vectors are in the basic axes. A constraint is a list of nodes, each with the factors of its six freedoms.
"""

import json
import sys

import numpy as np
from pyNastran.bdf.bdf import read_bdf
from pyNastran.bdf.mesh_utils.loads import sum_forces_moments
from pyNastran.bdf.mesh_utils.mass_properties import mass_properties

deck = read_bdf(sys.argv[1], debug=None)
shells = [element for element in deck.elements.values() if element.type == "CQUAD8"]


def term(number: int, component: str, factor: float = 1.0) -> list:
    node, (kind, way) = deck.nodes[number], divmod(int(component) - 1, 3)
    axes = node.cd_ref.beta()
    if node.cd_ref.type == "CORD2C":
        turn = np.radians(node.cd_ref.transform_node_to_local(node.get_position())[1])
        axes = np.array([[np.cos(turn), np.sin(turn), 0], [-np.sin(turn), np.cos(turn), 0], [0, 0, 1]]) @ axes
    return [number - 1, (factor * np.kron(np.eye(2)[kind], axes[way])).tolist()]


def fibres(element: object) -> list[float]:
    """Return the direction of the fibres of the bottom ply."""
    normal, axis = element.Normal(), deck.coords[element.theta_mcid].i
    across, angle = np.cross(normal, axis), np.radians(element.pid_ref.Theta(0))
    return (np.cos(angle) * np.cross(across, normal) + np.sin(angle) * across).tolist()


mass, centre, _ = mass_properties(deck)
summary = {
    "rejected": sorted(deck.reject_count),
    "mass": mass,
    "centre": centre.tolist(),
    "resultant": sum_forces_moments(deck, np.zeros(3), 1)[0].tolist(),
    "nodes": [deck.nodes[number].get_position().tolist() for number in sorted(deck.nodes)],
    "normals": [element.Normal().tolist() for element in shells],
    "fibres": [fibres(element) for element in shells],
    "drilling": [term(number, node.ps) for number, node in deck.nodes.items() if len(node.ps) == 1],
    "fixed": {
        number: [term(node, card.components) for card in cards for node in card.node_ids]
        for number, cards in deck.spcs.items()
    },
    "equations": {
        number: [list(map(term, card.node_ids, card.components, card.coefficients)) for card in cards]
        for number, cards in deck.mpcs.items()
    },
}
print(json.dumps(summary))
