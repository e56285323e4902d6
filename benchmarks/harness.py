"""Timing of whole processes beside their peers, and the verdict on each ratio."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

TRANSECTKIT = (sys.executable, "-m", "transectkit")


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    output: str


def shared_data():
    folder = os.environ.get("TRANSECTKIT_TEST_DATA") or sys.exit("Set TRANSECTKIT_TEST_DATA to run this benchmark.")
    return Path(folder, "data").resolve()


def python(code, *arguments):
    return (sys.executable, "-c", code, *arguments)


def run_once(command):
    started = time.perf_counter()
    process = subprocess.Popen([str(part) for part in command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    output = process.stdout.read().decode()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(output)
    return Cost(time.perf_counter() - started, usage.ru_maxrss / 1024, output)


def best_of(*commands, repeats=3):
    """The quickest run of each command, taking turns so that all meet the same load."""
    rounds = [[run_once(command) for command in commands] for _ in range(repeats)]
    return [min(costs, key=lambda cost: cost.seconds) for costs in zip(*rounds, strict=True)]


def judge(*checks):
    """Print each (what, measured, 'at most' or 'at least', target), and fail if any is missed."""
    missed = False
    for what, measured, sense, target in checks:
        met = measured <= target if sense == "at most" else measured >= target
        missed |= not met
        print(f"{what}: {measured:.2f} (target: {sense} {target}){'' if met else '  MISSED'}")
    sys.exit(int(missed))
