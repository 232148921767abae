"""The textbook models of public benchmark data, with their natural blocks, by the names that the suites use."""

from . import assignment, coloring, flows, linked, lotsizing, packing, rostering, tours

FROM_FILE = {
    "binpack": packing.bin_packing,
    "coloring": coloring.coloring,
    "crew": tours.crew_scheduling,
    "cutstock": packing.cutting_stock,
    "design": flows.network_design,
    "facilities": assignment.facility_location,
    "gap": assignment.generalized_assignment,
    "medians": assignment.medians,
    "multiflow": flows.multicommodity_flow,
    "nurse": rostering.shift_scheduling,
    "orderedbins": packing.ordered_bin_packing,
    "orderedcolors": coloring.ordered_coloring,
    "scenarios": linked.extensive_form,
    "temporal": linked.temporal_knapsack,
    "trigeiro": lotsizing.trigeiro,
    "vectorpack": packing.vector_packing,
    "vrptw": tours.time_windows,
}
"""These take a data file, and then integers."""

FROM_SEED = {
    "lotsizing": lotsizing.random_lot_sizing,
    "pmedian": assignment.random_medians,
    "routing": flows.random_unsplittable_flow,
}
"""These take integers, of which the last is the seed."""
