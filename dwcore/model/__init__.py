"""The problem as arrays, its blocks, and the Dantzig-Wolfe reformulation."""
