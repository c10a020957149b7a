"""Prints random SQL expressions with the answers of MEOS 1.3, one JSON object a line.

    pip install pymeos==1.3.0
    python tests/temporal/meos/cases.py --seed 7 --rounds 50 > cases.jsonl

A case that MEOS refuses has `refused` in place of `meos`. One that crashes it is left out.
Where MEOS's answer is wrong, `flaw` says why. `right` then lists the answers that are right, or `right_error` gives
words of the error. Each flaw must show in some case: more are drawn until it does, and the run fails if it never does.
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
from itertools import islice
from typing import Any

import pymeos_cffi as meos
from answers import to_json
from case import AnyOf, Case, Refusal
from expressions import Expression, every_expression
from flaws import FLAWS, Flaw, correction
from inputs import Draw

#: How many cases to draw in search of one that shows a flaw.
MOST_TRIES = 3000
#: For each flaw, whether a case has shown it. Children write here too.
shown = mmap.mmap(-1, len(FLAWS))


def case(expression: Expression, seed: str) -> dict[str, Any]:
    draw = Draw(f"{seed} {expression.name} {expression.sql}")
    arguments = [source(draw) for source in expression.sources]
    sql = expression.sql.format(*(argument.sql for argument in arguments))

    def ask(*values: Any) -> Any:
        try:
            return expression.answer(*values)
        except meos.MeosException as error:
            return Refusal(str(error))

    given = to_json(ask(*(argument.value for argument in arguments)))
    answer: dict[str, Any] = {"refused": given.message} if isinstance(given, Refusal) else {"meos": given}
    if corrected := correction(Case(expression.name, sql, arguments, ask, given)):
        flaw, right = corrected
        shown[FLAWS.index(flaw)] = 1
        answer["flaw"] = flaw.what
        if isinstance(right, Refusal):
            answer["right_error"] = right.message
        else:
            answer["right"] = right.answers if isinstance(right, AnyOf) else [right]
    return {"name": expression.name, "sql": sql, **answer}


def print_cases(draws: list[tuple[Expression, str]], wanted: Flaw | None = None) -> None:
    """Prints the case of each expression and seed, or only the first that shows the `wanted` flaw.

    Works in a child, since MEOS aborts or hangs on some inputs. The next child skips the case that killed it.
    """
    started = mmap.mmap(-1, 8)
    while (first := struct.unpack_from("q", started)[0]) < len(draws):
        if child := os.fork():
            if os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) > 0:
                expression, seed = draws[struct.unpack_from("q", started)[0] - 1]
                sys.exit(f"the case of {expression.name} with the seed '{seed}' is wrongly written")
            continue
        for index in range(first, len(draws)):
            struct.pack_into("q", started, 0, index + 1)
            signal.alarm(2)
            drawn = case(*draws[index])
            if wanted is None or drawn.get("flaw") == wanted.what:
                print(json.dumps(drawn), flush=True)
                if wanted:
                    struct.pack_into("q", started, 0, len(draws))
                    break
        os._exit(0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=1, help="how many cases of each expression")
    parser.add_argument("--only", default="", help="a pattern that the names of MEOS's functions must match")
    options = parser.parse_args()
    logging.disable()
    meos.meos_initialize("UTC")
    expressions = [expression for expression in every_expression() if re.search(options.only, expression.name)]
    print_cases([(each, f"{options.seed} {number}") for each in expressions for number in range(options.rounds)])
    for index, flaw in enumerate([] if options.only else FLAWS):
        if not shown[index]:
            concerned = [expression for expression in expressions if flaw.concerns(expression.name)]
            draws = ((each, f"flaw {number}") for number in range(MOST_TRIES) for each in concerned)
            print_cases(list(islice(draws, MOST_TRIES)), flaw)
    if not options.only and (unneeded := [flaw.what for index, flaw in enumerate(FLAWS) if not shown[index]]):
        sys.exit(f"no case shows that MEOS {'; '.join(unneeded)}: remove that from flaws.py")


if __name__ == "__main__":
    main()
