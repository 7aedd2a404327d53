"""The twin of examples/everyday/sales_report.naux. It keeps no rows, which is quicker in Python."""

import csv
import sys
from collections import Counter, defaultdict


def main() -> None:
    totals: dict[str, float] = defaultdict(float)
    products: dict[str, Counter[str]] = defaultdict(Counter)
    with open(sys.argv[1], encoding="utf-8", newline="") as table:
        for sale in csv.DictReader(table):
            region = sale["region"]
            totals[region] += int(sale["quantity"]) * float(sale["price"])
            products[region][sale["product"]] += 1
    report = csv.writer(sys.stdout, lineterminator="\n")
    report.writerow(["region", "orders", "revenue", "favourite"])
    for region, total in sorted(totals.items()):
        sold = products[region]
        report.writerow([region, sold.total(), f"{total:.2f}", sold.most_common(1)[0][0]])


main()
