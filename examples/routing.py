"""Route four vans to 18 random customers."""

import numpy as np

from dwcore.apps.routing import Instance, route

random = np.random.default_rng(1)
places = random.uniform(0, 100, (19, 2))  # the first is the depot
distances = np.round(np.linalg.norm(places[:, None] - places, axis=2))
demands = [0, *random.integers(1, 10, 18)]

routing = route(Instance(distances, demands, capacity=30, coordinates=places), vehicles=4)
print(routing.status, routing.objective)
for stops in routing.routes or ():
    print("depot", *stops, "depot")
