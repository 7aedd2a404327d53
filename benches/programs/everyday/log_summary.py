"""The twin of examples/everyday/log_summary.naux."""

import re
import sys
from collections import Counter
from datetime import UTC, datetime

ENTRY = re.compile(r'^\S+ \S+ \S+ \[([^\]]+)\] "\S+ (\S+)[^"]*" (\d+) (\d+|-)')
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
NUMBERS = {name: f"{number:02}" for number, name in enumerate(MONTHS, 1)}


def main() -> None:
    days: dict[int, int] = {}
    paths: dict[str, int] = {}
    errors = size = unread = 0
    with open(sys.argv[1], encoding="utf-8", errors="replace") as log:
        for line in log:
            found = ENTRY.match(line)
            if not found:
                unread += 1
                continue
            time, path, status, sent = found.groups()
            # `strptime` would take most of the run.
            iso = f"{time[7:11]}-{NUMBERS[time[3:6]]}-{time[:2]}T{time[12:20]}{time[21:]}"
            day = int(datetime.fromisoformat(iso).timestamp()) // 86400
            days[day] = days.get(day, 0) + 1
            paths[path] = paths.get(path, 0) + 1
            errors += int(status) >= 500
            size += 0 if sent == "-" else int(sent)
    for day, count in sorted(days.items()):
        print(f"{datetime.fromtimestamp(day * 86400, UTC):%a %Y-%m-%d} {count:>10,}")
    for path, count in Counter(paths).most_common(3):
        print(f"{path:<14} {count:>10,}")
    print(f"{errors:,} server errors, {size:,} bytes, {unread:,} unread lines")


main()
