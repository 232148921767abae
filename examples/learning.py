"""Recover a Bayesian network from simulated measurements."""

import numpy as np

from dwcore.apps.learning import learn

random = np.random.default_rng(0)
rain, sprinkler = random.normal(size=(2, 2000))
wetness = 2 * rain + sprinkler + random.normal(size=2000)
growth = 0.5 * wetness + random.normal(size=2000)

graph = learn({"rain": rain, "sprinkler": sprinkler, "wetness": wetness, "growth": growth})
print(f"{graph.graph['status']}: cost {graph.graph['objective']:.2f}")
for parent, child in graph.edges:
    print(f"{parent} -> {child}")
assert set(graph.edges) == {("rain", "wetness"), ("sprinkler", "wetness"), ("wetness", "growth")}
