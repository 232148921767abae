"""Built-in branching rules, written on the public interface."""
