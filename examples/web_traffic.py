"""The top paths and clients of a web log over a sliding day, and what changed between two days.

    python examples/web_traffic.py LOG.csv

The log needs the columns time, client (an IPv4 address) and path.
"""

import collections
import sys

import pandas as pd

from sparserec.sketches import HeavyChanges, HeavyHitters

DAY = pd.Timedelta(days=1)


def read_log(path):
    return pd.read_csv(path, parse_dates=["time"])


def top_over_a_sliding_day(log, column, template):
    """Yield each hour of the log with the heavy keys of the day that it ends."""
    window = template.empty()
    hours = collections.deque()
    for hour, rows in log.groupby(log["time"].dt.floor("h")):
        window.update(rows[column])
        hours.append((hour, rows[column]))
        while hours[0][0] <= hour - DAY:
            _, expired = hours.popleft()
            window.update(expired, -1)
        yield hour, window.heavy()


def largest_changes(log, before, after, k):
    """Return the paths whose requests changed most from one day to another."""
    days = log["time"].dt.floor("D")

    def sketch_of(day):
        sketch = HeavyChanges(k, keys="str", max_key_bytes=128)
        sketch.update(log["path"][days == day])
        return sketch

    return (sketch_of(after) - sketch_of(before)).heavy()


def show(title, hits):
    print(title)
    for key, estimate in hits[:5]:
        print(f"  {estimate:>6}  {key}")


def main(path):
    log = read_log(path)
    for column, kind in (("path", "str"), ("client", "ipv4")):
        *_, (hour, hits) = top_over_a_sliding_day(log, column, HeavyHitters(50, keys=kind))
        show(f"Top {column}s in the day to {hour}:", hits)
    before, after = sorted(log["time"].dt.floor("D").unique())[1:3]
    show(f"From {before:%F} to {after:%F}:", largest_changes(log, before, after, 20))


if __name__ == "__main__":
    main(*sys.argv[1:])
