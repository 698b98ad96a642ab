"""Times `csl check` on a workbook of orders, as a whole process.

python benchmarks/read_speed.py [ROWS]
"""

from __future__ import annotations

import random
import resource
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl

MODEL = """clock 1 minute from "2026-03-02"
set Product
set Machine
table Order(order_no key, customer, product: Product, machine: Machine, run: duration,
  setup: duration, due_date: time, price: decimal)
"""
HEADER = "Order No.,Customer,Product,Machine,Run [h],Setup (min),Due date,Price,Quantity,Note"


def write_orders(path: Path, count: int) -> None:
    rng, book = random.Random(0), openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Order")
    sheet.append(HEADER.split(","))
    for number in range(count):
        names = [f"{word} {rng.randrange(n)}" for word, n in (("Firm", 900), ("P", 300), ("M", 20))]
        due = datetime(2026, 3, 2) + timedelta(minutes=rng.randrange(100_000))
        times = [rng.randrange(1, 40) / 4, rng.randrange(60), due]
        price, quantity = rng.randrange(100_000) / 100, rng.randrange(1000)
        sheet.append([f"A-{number}", *names, *times, price, quantity, f"note {number}"])
    book.save(path)


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 50_000
    with tempfile.TemporaryDirectory() as folder:
        model, orders = Path(folder, "orders.csl"), Path(folder, "orders.xlsx")
        model.write_text(MODEL)
        write_orders(orders, count)
        for _ in range(3):
            began = time.monotonic()
            words = [sys.executable, "-m", "csl", "check", model, orders]
            subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
            megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss >> 10
            print(f"{count} rows: {time.monotonic() - began:.1f} s, {megabytes} MB")


if __name__ == "__main__":
    main()
