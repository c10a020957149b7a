"""Prints random SQL expressions with the answers of MEOS 1.3, one JSON object a line.

    pip install pymeos==1.3.0
    python tests/temporal/meos/cases.py --seed 7 --rounds 50 > cases.jsonl

A case that MEOS refuses has `refused` in place of `meos`. One that crashes it is left out.
`flaw` says why MEOS's answer may be wrong, if there is a known reason.
"""

import argparse
import json
import logging
import mmap
import os
import re
import signal
import struct
import sys
from typing import Any

import pymeos_cffi as meos
from answers import to_json
from expressions import Expression, every_expression
from flaws import Case, flaw
from inputs import Draw


def case(expression: Expression, seed: str) -> dict[str, Any]:
    draw = Draw(f"{seed} {expression.name} {expression.sql}")
    arguments = [source(draw) for source in expression.sources]
    sql = expression.sql.format(*(argument.sql for argument in arguments))
    try:
        answer = {"meos": to_json(expression.answer(*(argument.value for argument in arguments)))}
    except meos.MeosException as error:
        answer = {"refused": str(error)}
    known = flaw(expression.name, Case(sql, draw.coarse, "refused" in answer))
    return {"name": expression.name, "sql": sql, **answer, "flaw": known}


def print_cases(expression: Expression, seeds: list[str]) -> None:
    """Works in a child, since MEOS aborts or hangs on some inputs. The next child skips the case that killed it."""
    started = mmap.mmap(-1, 8)
    while (first := struct.unpack_from("q", started)[0]) < len(seeds):
        if child := os.fork():
            if os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) > 0:
                sys.exit(f"the case of {expression.name} is wrongly written")
            continue
        for index in range(first, len(seeds)):
            struct.pack_into("q", started, 0, index + 1)
            signal.alarm(2)
            print(json.dumps(case(expression, seeds[index])), flush=True)
        os._exit(0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=1, help="how many cases of each expression")
    parser.add_argument("--only", default="", help="a pattern that the names of MEOS's functions must match")
    options = parser.parse_args()
    logging.disable()
    meos.meos_initialize("UTC")
    for expression in every_expression():
        if re.search(options.only, expression.name):
            print_cases(expression, [f"{options.seed} {number}" for number in range(options.rounds)])


if __name__ == "__main__":
    main()
