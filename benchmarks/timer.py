"""Time one of lenslib's functions for gaps.py, which chooses the version by PYTHONPATH.

The job comes pickled on standard input: the function's name, batches of channels, and keywords.
The CPU seconds and the results of each batch go pickled to standard output.
"""

import pickle
import sys
import time

from threadpoolctl import threadpool_limits

import lenslib


def main() -> None:
    function, batches, keywords = pickle.load(sys.stdin.buffer)
    lenslib.solve(batches[0][:1], "so")  # so that no first use is timed
    results = []
    for H in batches:
        start = time.process_time()
        found = getattr(lenslib, function)(H, **keywords)
        seconds = time.process_time() - start
        fields = vars(found) if function == "solve" else {"upper_bound": found}
        results.append((seconds, fields))
    pickle.dump(results, sys.stdout.buffer)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
