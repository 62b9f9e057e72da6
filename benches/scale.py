"""A large site, beside one a tenth of its size."""

import json
import math
import multiprocessing
import pathlib
import statistics
import time
from dataclasses import dataclass

import rig

# Of ten assets, seven are transformers, one is a cable and two are arresters: 100 signals in all.
TRANSFORMER = ("transformer", 'cooling = "ONAF"\npaper = "kraft"', {
    "load": 0.7, "top_oil": 55, "ambient": 20, "oil_level": 50, "pressure": 25, "water": 9,
    "h2": 20, "ch4": 10, "c2h6": 8, "c2h4": 5, "c2h2": 0, "co": 250,
})
CABLE = ("cable", "voltage_kv = 20\nrated_current_a = 400", {"current": 250, "ambient": 15})
ARRESTER = ("arrester", "voltage_kv = 400", {
    "resistive_leakage_a": 82, "resistive_leakage_b": 78, "resistive_leakage_c": 85,
    "leakage": 0.9, "voltage": 231, "temperature": 22, "surge_count": 0,
})
TEN_ASSETS = [TRANSFORMER] * 7 + [CABLE] + [ARRESTER] * 2
SECONDS = 30
PROBES = 400
# It counts as latency. A scrape that overtakes the reading is wasted, and counts in full.
HEAD_START_SECONDS = 0.01
PROBE = ("weather.air_pressure", "bench/probe", "hpa")


@dataclass
class Figures:
    cpu_percent: float
    peak_mib: float
    ready_seconds: float
    scrape_seconds: float
    latency_seconds: float
    plan_seconds: float


def large_site() -> None:
    """1,000 assets and 10,000 signals, each read once a second"""
    small, large = measure(100), measure(1000)
    growth = large.cpu_percent / small.cpu_percent
    rig.report("% of a core, 1,000 assets / 100", f"{large.cpu_percent:.2f} / {small.cpu_percent:.2f} = {growth:.1f}", "about 10 or less", growth < 12)
    rig.report("peak MiB, 1,000 assets / 100", f"{large.peak_mib:.0f} / {small.peak_mib:.0f}", "at most 100", large.peak_mib <= 100)
    for what, name, most in [
        ("ms for a scrape, median", "scrape_seconds", 0.1),
        ("ms from reading to scrape's end, 99th percentile", "latency_seconds", 0.08),
        ("ms until ready, with stored state", "ready_seconds", 1),
        ("ms for a plan", "plan_seconds", 5),
    ]:
        ours, tenth = getattr(large, name), getattr(small, name)
        rig.report(what, f"{ours * 1e3:.0f} / {tenth * 1e3:.0f}", f"at most {most * 1e3:.0f}", ours <= most)
    during = measure_during_study()
    rig.report("the same percentile during a lightning study", f"{during * 1e3:.0f}", "at most 80", during <= 0.08)


def site(count: int) -> tuple[str, list[tuple[str, str, str]]]:
    kinds = TEN_ASSETS * (count // 10)
    tables = "".join(f"[{kind}.A{n}]\ncommissioned = {1975 + n % 48}-06-01\n{keys}\n" for n, (kind, keys, _) in enumerate(kinds))
    return tables, [PROBE] + [(f"A{n}.{field}", f"bench/A{n}", field) for n, (*_, fields) in enumerate(kinds) for field in fields]


class Feed:
    """Sends every asset's readings once a second, evenly, until it is left.

    It is a process, because a thread would hold up the scrapes that are being timed.
    """

    def __init__(self, broker: int, count: int) -> None:
        self.publisher, self.stop = rig.Publisher(broker), multiprocessing.Event()
        self.rounds = [self.round(count, 1 + 0.002 * math.sin(second)) for second in range(6)]
        self.process = multiprocessing.get_context("fork").Process(target=self.run)

    def round(self, count: int, drift: float) -> list[bytes]:
        fields = ({field: round(value * drift, 2) for field, value in kind[2].items()} for kind in TEN_ASSETS * (count // 10))
        return [self.publisher.packet(f"bench/A{n}", readings) for n, readings in enumerate(fields)]

    def run(self) -> None:
        while not self.stop.is_set():
            self.rounds.append(self.rounds.pop(0))
            self.publisher.send_evenly(self.rounds[0], len(self.rounds[0]), at_once=5)

    def __enter__(self) -> None:
        self.process.start()

    def __exit__(self, *_: object) -> None:
        self.stop.set()
        self.process.join()


def timed_scrapes(daemon: rig.Running, broker: int) -> tuple[float, float]:
    """The median scrape, and the 99th percentile from a publish to the end of a scrape that shows it."""
    publisher, scrapes, latencies = rig.Publisher(broker), [], []
    for probe in range(PROBES):
        start, hpa = time.monotonic(), 600 + probe
        publisher.send([publisher.packet(PROBE[1], {PROBE[2]: hpa})])
        time.sleep(HEAD_START_SECONDS)
        while True:
            before, scrape = time.monotonic(), rig.fetch(daemon.port, "/metrics")
            scrapes.append(time.monotonic() - before)
            if f'asset="weather"}} {hpa * 100}\n'.encode() in scrape:
                break
        latencies.append(before + scrapes[-1] - start)
    return statistics.median(scrapes), statistics.quantiles(latencies, n=100)[98]


def measure(count: int) -> Figures:
    tables, points = site(count)
    tables = f'[site]\nname = "bench"\n{tables}'
    with rig.folder() as home, rig.broker(home) as broker:
        with rig.daemon(home, tables, broker, points) as daemon, Feed(broker, count):
            time.sleep(SECONDS / 2)
            before = daemon.cpu_seconds()
            time.sleep(SECONDS)
            cpu_percent = (daemon.cpu_seconds() - before) / SECONDS * 100
            scrape, latency = timed_scrapes(daemon, broker)
            peak_mib = daemon.peak_mib()
        start = time.monotonic()
        with rig.daemon(home, tables, broker, points) as daemon:
            ready = time.monotonic() - start
            plan = time_plan(home, daemon)
    return Figures(cpu_percent, peak_mib, ready, scrape, latency, plan)


def time_plan(home: pathlib.Path, daemon: rig.Running) -> float:
    (home / "assessment.json").write_text(rig.get(daemon.port, "/api/v1/assessment"))
    daemon.wait_until_idle()
    planned = rig.finish([rig.BINARY, "plan", home / "site.toml", "--gateway", home / "assessment.json", "--json"])
    assert json.loads(planned.output)["jobs"], "the plan is empty"
    return planned.wall_seconds


def measure_during_study() -> float:
    """The example's lines and transformer are added, with a study too exacting to end meanwhile."""
    tables, points = site(1000)
    exacting = "[transformer.T1.surge]\ntolerance_ratio = 0.01\nmax_strokes = 1000000\n"
    tables = rig.example_assets().replace("[transformer.T1.surge]\n", exacting) + tables
    with rig.folder() as home, rig.broker(home) as broker, rig.daemon(home, tables, broker, points) as daemon, Feed(broker, 1000):
        time.sleep(SECONDS / 2)
        latency = timed_scrapes(daemon, broker)[1]
        assert "transformer_lightning_study_age" not in rig.get(daemon.port, "/metrics"), "the study ended too soon"
    return latency
