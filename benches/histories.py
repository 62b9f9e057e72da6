"""Replay, beside Alliander's transformer-thermal-model and cable-thermal-model."""

import datetime
import json
import math
import pathlib
from collections.abc import Callable

import rig

FIXTURES = rig.REPOSITORY / "tests/fixtures"
DAY = 1440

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


def report_speed(rows: int, ours: rig.Finished, their_seconds: float, target: int) -> None:
    our_seconds = max(ours.wall_seconds, ours.cpu_seconds)
    ratio = their_seconds / our_seconds
    figure = f"{rows / our_seconds:,.0f} / {rows / their_seconds:,.0f} = {ratio:.0f}"
    rig.report("rows a second, ours / peer", figure, f"at least {target}", ratio >= target)


def transformer_year() -> None:
    """a transformer's year at one minute"""

    def row(n: int) -> str:
        return f"{0.8 + 0.3 * wave(n, 1) + 0.02 * wave(n, 0.013):.3f},{15 + 10 * wave(n, 365) + 5 * wave(n, 1):.1f}"

    with rig.folder() as home:
        (home / "site.toml").write_text('[site]\nname = "bench"\n[transformer.T1]\ncooling = "ONAF"\npaper = "kraft"\n')
        year, years = (write_history(home / f"{n}.csv", "T1.load,weather.ambient", n * 365 * DAY, row) for n in (1, 5))
        ours, longer = (rig.finish([rig.BINARY, "replay", home / "site.toml", file, "--json"], runs=3) for file in (year, years))
        their_seconds, hot_spot, life = run_peer("transformer", TRANSFORMER_PEER, year)
    answer = json.loads(ours.output)["assets"]["T1"]
    apart, life_ratio = answer["hot_spot_celsius"] - hot_spot, answer["loss_of_life_seconds"] / life
    assert abs(apart) < 0.05 and abs(life_ratio - 1) < 0.005, "the answers differ"
    rig.report("hot spot apart; life used, ours / peer", f"{apart:.3f} K; {life_ratio:.4f}")
    report_speed(365 * DAY, ours, their_seconds, 30)
    rig.report("peak MiB, one year / five", f"{ours.peak_mib:.1f} / {longer.peak_mib:.1f}", "no growth", longer.peak_mib < ours.peak_mib + 1)


def cable_week() -> None:
    """a cable's week at one minute, from cold"""

    def row(n: int) -> str:
        return f"{(n > 0) * (650 + 200 * wave(n, 1) + 10 * wave(n, 0.013)):.1f}"

    with rig.folder() as home:
        week = write_history(home / "week.csv", "C1.current", 7 * DAY, row)
        ours = rig.finish([rig.BINARY, "replay", FIXTURES / "cable/tb880.toml", week, "--json"], runs=9)
        their_seconds, conductor = run_peer("cable", CABLE_PEER, week)
    apart = json.loads(ours.output)["assets"]["C1"]["conductor_celsius"] - conductor
    assert abs(apart) < 2, "the answers differ"
    rig.report("conductor apart", f"{apart:.2f} K")
    report_speed(7 * DAY, ours, their_seconds, 500)
