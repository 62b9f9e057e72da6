"""Replay, beside Alliander's transformer-thermal-model and cable-thermal-model."""

import datetime
import json
import math
import pathlib
import statistics
from collections.abc import Callable

import rig

FIXTURES = rig.REPOSITORY / "tests/fixtures"
DAY = 1440
ROUNDS = 5

# Each prints the seconds that it took to read the file and run its model, and its answer. Starting
# Python and its imports are not counted for a peer, while the whole process is counted for us.
TRANSFORMER_PEER = """
import json, sys, time, pandas, peer
start = time.process_time()
rows = pandas.read_csv(sys.argv[1], parse_dates=["time"])
result = peer.run(rows["time"], rows["T1.load"], rows["weather.ambient"])
print(json.dumps([time.process_time() - start, result["hot_spot_celsius"][-1], result["loss_of_life_seconds"]]))
"""
CABLE_PEER = """
import json, sys, time, numpy, pandas, step_response
start = time.process_time()
amperes = pandas.read_csv(sys.argv[1])["C1.current"].to_numpy()
result = step_response.hottest_conductor(60 * numpy.arange(len(amperes)), numpy.roll(amperes, 1))
print(json.dumps([time.process_time() - start, result.iloc[-1]]))
"""


def wave(minute: int, days: float) -> float:
    return math.sin(math.tau * minute / DAY / days)


def write_history(file: pathlib.Path, header: str, minutes: int, row: Callable[[int], str]) -> pathlib.Path:
    start = datetime.datetime(2025, 1, 1)
    with file.open("w") as out:
        out.write(f"time,{header}\n")
        out.writelines(f"{(start + datetime.timedelta(minutes=n)).isoformat()}Z,{row(n)}\n" for n in range(minutes))
    return file


def run_peer(name: str, script: str, history: pathlib.Path) -> list[float]:
    python = rig.REPOSITORY / f"target/python/{name}/bin/python"
    output = rig.finish(["env", f"PYTHONPATH={FIXTURES / name}", python, "-B", "-c", script, history]).output
    return json.loads(output.splitlines()[-1])


def race(rows: int, site: pathlib.Path, peer: str, script: str, history: pathlib.Path, runs: int, target: int) -> tuple[rig.Finished, list[float]]:
    """Reports the medians, and returns our run and the peer's answer. They take turns, because the machine's speed drifts."""
    ours, theirs = zip(*((rig.finish([rig.BINARY, "replay", site, history, "--json"], runs), run_peer(peer, script, history)) for _ in range(ROUNDS)))
    our_seconds = statistics.median(max(run.wall_seconds, run.cpu_seconds) for run in ours)
    their_seconds = statistics.median(seconds for seconds, *_ in theirs)
    ratio = their_seconds / our_seconds
    figure = f"{rows / our_seconds:,.0f} / {rows / their_seconds:,.0f} = {ratio:.0f}"
    rig.report("rows a second, ours / peer", figure, f"at least {target}", ratio >= target)
    return ours[0], theirs[0][1:]


def transformer_year() -> None:
    """a transformer's year at one minute"""

    def row(n: int) -> str:
        return f"{0.8 + 0.3 * wave(n, 1) + 0.02 * wave(n, 0.013):.3f},{15 + 10 * wave(n, 365) + 5 * wave(n, 1):.1f}"

    with rig.folder() as home:
        (home / "site.toml").write_text('[site]\nname = "bench"\n[transformer.T1]\ncooling = "ONAF"\npaper = "kraft"\n')
        year, years = (write_history(home / f"{n}.csv", "T1.load,weather.ambient", n * 365 * DAY, row) for n in (1, 5))
        ours, (hot_spot, life) = race(365 * DAY, home / "site.toml", "transformer", TRANSFORMER_PEER, year, runs=3, target=40)
        longer = rig.finish([rig.BINARY, "replay", home / "site.toml", years, "--json"])
    answer = json.loads(ours.output)["assets"]["T1"]
    apart, life_ratio = answer["hot_spot_celsius"] - hot_spot, answer["loss_of_life_seconds"] / life
    assert abs(apart) < 0.05 and abs(life_ratio - 1) < 0.005, "the answers differ"
    rig.report("hot spot apart; life used, ours / peer", f"{apart:.3f} K; {life_ratio:.4f}")
    rig.report("peak MiB, one year / five", f"{ours.peak_mib:.1f} / {longer.peak_mib:.1f}", "no growth", longer.peak_mib < ours.peak_mib + 1)


def cable_week() -> None:
    """a cable's week at one minute, from cold"""

    def row(n: int) -> str:
        return f"{(n > 0) * (650 + 200 * wave(n, 1) + 10 * wave(n, 0.013)):.1f}"

    with rig.folder() as home:
        week = write_history(home / "week.csv", "C1.current", 7 * DAY, row)
        ours, (conductor,) = race(7 * DAY, FIXTURES / "cable/tb880.toml", "cable", CABLE_PEER, week, runs=9, target=700)
    apart = json.loads(ours.output)["assets"]["C1"]["conductor_celsius"] - conductor
    assert abs(apart) < 2, "the answers differ"
    rig.report("conductor apart", f"{apart:.2f} K")
