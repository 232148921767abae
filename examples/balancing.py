"""Divide the assembly of a bicycle among the fewest stations, so that one leaves the line every 12 minutes."""

from dwcore.apps.balancing import balance

minutes = {"frame": 7, "fork": 4, "cranks": 6, "wheels": 8, "chain": 3, "handlebar": 5, "brakes": 7, "test": 4}
precedence = [
    ("frame", "fork"),
    ("frame", "cranks"),
    ("fork", "wheels"),
    ("fork", "handlebar"),
    ("cranks", "chain"),
    ("wheels", "chain"),
    ("wheels", "brakes"),
    ("handlebar", "brakes"),
    ("chain", "test"),
    ("brakes", "test"),
]

result = balance(minutes, precedence, cycle_time=12)
print(f"{result.status}: {result.objective} stations")
for number, tasks in enumerate(result.solution, 1):
    print(f"station {number}: {', '.join(tasks)} ({sum(minutes[task] for task in tasks)} min)")
