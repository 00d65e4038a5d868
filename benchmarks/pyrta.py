"""`python -m benchmarks.pyrta SIZE SCHEDULER` prints, as JSON, pyRTA's seconds and its worst responses."""

import json
import sys
import time

from response_time_analysis import fp, model

from benchmarks import systems

if __name__ == "__main__":
    kind = model.FullyPreemptive if sys.argv[2] == "preemptive" else model.FullyNonPreemptive
    tasks = [
        model.Task(
            model.Sporadic(task.period),
            kind(model.WCET(task.longest)),
            model.Deadline(task.period),
            model.Priority(task.priority),
        )
        for task in systems.independent(int(sys.argv[1]))
    ]
    whole = model.taskset(*tasks)
    start = time.perf_counter()
    worst = [fp.rta(whole, task, model.IdealProcessor()).response_time_bound for task in tasks]
    print(json.dumps([time.perf_counter() - start, worst]))
