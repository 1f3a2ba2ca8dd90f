"""unit.v as a program for `ksafe mine --program`: a row of inputs in, a row of outputs out."""

import csv
import itertools
import sys

print("masked,held,status")
for _, run in itertools.groupby(csv.DictReader(sys.stdin), key=lambda row: row["trace"]):
    masked = held = 0
    for row in run:
        load, add, data, key = (int(row[name]) for name in ("load", "add", "data", "key"))
        print(masked, held, (data + key * add) % 16, sep=",")
        masked, held = data ^ key, data if load else held
