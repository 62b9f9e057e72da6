"""Live feeds, beside Debian's prometheus-mqtt-exporter."""

import contextlib
import json
import math
import pathlib
import statistics
import time
from collections.abc import Iterator

import rig

TOPICS = 100
MESSAGES = 200_000
ROUNDS = 3
FIELDS = {"load": "load", "oil": "top_oil", "air": "ambient"}
# Longer than the reorder window, so that every reading has gone through the models.
SETTLING_SECONDS = 7
EXAMPLE_SECONDS = 90
UNFED_KINDS = ("breaker", "bushing", "tap_changer")
EXAMPLE_READINGS = {
    "weather": {"ambient": 22, "humidity": 60, "air_pressure": 1005, "rain": 0, "soil": 18},
    "T1": {"current": 320, "top_oil": 54, "oil_level": 50, "alarm_buchholz": 0},
    "T2": {"load": 0.7, "top_oil": 55, "h2": 20, "ch4": 10, "c2h6": 8, "c2h4": 5, "c2h2": 0, "co": 250, "co2": 2400, "water": 9},
    "C1": {"current": 400},
    "L1": {"leakage": 1},
    "SA1": {"resistive_leakage_a": 82, "resistive_leakage_b": 78, "resistive_leakage_c": 85},
}


@contextlib.contextmanager
def exporter(home: pathlib.Path, broker: int, fields: set[str], qos: int) -> Iterator[rig.Running]:
    port = rig.free_port()
    source = {"server": f"tcp://127.0.0.1:{broker}", "topic_path": "bench/+", "device_id_regex": "bench/(?P<deviceid>.*)"}
    metrics = [{"prom_name": field, "mqtt_name": field, "help": field, "type": "gauge"} for field in fields]
    (home / "exporter.yaml").write_text(json.dumps({"mqtt": {**source, "qos": qos}, "cache": {"timeout": "1h"}, "metrics": metrics}))
    command = ["prometheus-mqtt-exporter", "-config", "exporter.yaml", "-listen-address", "127.0.0.1", "-listen-port", str(port)]
    with rig.running(command, home, port) as process:
        rig.wait_for("the exporter", lambda: rig.get(port, "/metrics"))
        yield process


def message(number: int) -> dict[str, float]:
    swing = math.sin(number / 5000)
    return {"load": round(0.7 + 0.1 * swing, 3), "oil": round(55 + swing, 1), "air": round(20 + swing, 1)}


def microseconds_a_message(consumer: rig.Running, broker: int, qos: int, per_second: int | None) -> float:
    publisher = rig.Publisher(broker)
    packets = [publisher.packet(f"bench/T{number % TOPICS}", message(number), qos) for number in range(count(per_second))]
    consumer.wait_until_idle()
    before = consumer.cpu_seconds()
    publisher.send_evenly(packets, per_second or math.inf, at_once=5 if per_second else 1000)
    consumer.wait_until_idle()
    time.sleep(SETTLING_SECONDS)
    return (consumer.cpu_seconds() - before) / len(packets) * 1e6


def count(per_second: int | None) -> int:
    return 10 * per_second if per_second else MESSAGES


def busy_feed() -> None:
    """three-field JSON on 100 topics; ours drives 100 transformers and the store"""
    for qos, per_second, target in [(0, None, 0.25), (0, 5000, 0.35), (1, None, None)]:
        *costs, lost = zip(*(feed_each(qos, per_second) for _ in range(ROUNDS)))
        ours, theirs, floor, our_mib, their_mib = map(statistics.median, costs)
        name = f"QoS {qos}, " + (f"{per_second} a second" if per_second else "flood")
        figure = f"{ours:.1f} / {theirs:.1f} = {ours / theirs:.2f}"
        rig.report(f"{name}: µs a message, ours / peer", figure, *((f"at most {target}", ours <= theirs * target) if target else ()))
        rig.report(f"{name}: the same, ours / mosquitto_sub", f"{ours:.1f} / {floor:.1f} = {ours / floor:.2f}")
        rig.report(f"{name}: peak MiB, ours / peer", f"{our_mib:.1f} / {their_mib:.1f}")
        rig.report(f"{name}: messages lost", str(sum(lost)), "none", sum(lost) == 0)


def feed_each(qos: int, per_second: int | None) -> tuple[float, float, float, float, float, int]:
    """The µs a message of us, the exporter and mosquitto_sub; the MiB of the first two; and the messages that we lost."""
    assets = '[site]\nname = "bench"\n' + "".join(f'[transformer.T{n}]\ncooling = "ONAF"\npaper = "kraft"\n' for n in range(TOPICS))
    points = [(f"T{n}.{quantity}", f"bench/T{n}", field) for n in range(TOPICS) for field, quantity in FIELDS.items()]
    with rig.folder() as home, rig.broker(home) as broker:
        # With -N and an empty format it prints nothing.
        command = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(broker), "-t", "bench/+", "-q", str(qos), "-N", "-F", ""]
        with rig.running(command, home) as subscriber:
            floor = microseconds_a_message(subscriber, broker, qos, per_second)
    with rig.folder() as home, rig.broker(home) as broker, exporter(home, broker, set(FIELDS), qos) as peer:
        theirs = microseconds_a_message(peer, broker, qos, per_second)
        their_scrape, their_mib = rig.get(peer.port, "/metrics"), peer.peak_mib()
    with rig.folder() as home, rig.broker(home) as broker, rig.daemon(home, assets, broker, points) as daemon:
        ours = microseconds_a_message(daemon, broker, qos, per_second)
        our_mib, scrape = daemon.peak_mib(), rig.get(daemon.port, "/metrics")
        assessed = json.loads(rig.get(daemon.port, "/api/v1/assessment"))["assets"].values()
    lost = count(per_second) - sum(asset["signals"]["load"]["accepted"] for asset in assessed if asset["kind"] == "transformer")
    our_oil = rig.values(scrape, "substation_transformer_measured_top_oil_celsius")
    assert len(our_oil) == TOPICS and sorted(our_oil) == sorted(rig.values(their_scrape, "oil")), "the last values differ"
    return ours, theirs, floor, our_mib, their_mib, lost


def example_site() -> None:
    """the example site, each signal once a second, scraped every 15 s"""
    points = [(f"{asset}.{field}", f"bench/{asset}", field) for asset, fields in EXAMPLE_READINGS.items() for field in fields]
    with (
        rig.folder() as home,
        rig.broker(home) as broker,
        exporter(home, broker, {field for *_, field in points}, 0) as peer,
        rig.daemon(home, rig.example_assets(without=UNFED_KINDS), broker, points) as daemon,
    ):
        publisher, consumers = rig.Publisher(broker), (daemon, peer)

        def feed(seconds: int) -> None:
            for second in range(seconds):
                drift = 1 + 0.002 * math.sin(second / 7)
                for asset, fields in EXAMPLE_READINGS.items():
                    readings = {field: round(value * drift, 2) for field, value in fields.items()}
                    publisher.send([publisher.packet(f"bench/{asset}", readings)])
                if second % 15 == 0:
                    for consumer in consumers:
                        rig.get(consumer.port, "/metrics")
                time.sleep(1)

        feed(SETTLING_SECONDS)
        daemon.wait_until_idle()  # the first lightning studies are done
        before = [consumer.cpu_seconds() for consumer in consumers]
        feed(EXAMPLE_SECONDS)
        ours, theirs = ((consumer.cpu_seconds() - start) / EXAMPLE_SECONDS * 100 for consumer, start in zip(consumers, before))
        our_oil = rig.values(rig.get(daemon.port, "/metrics"), "substation_transformer_measured_top_oil_celsius")
        assert sorted(our_oil) == sorted(rig.values(rig.get(peer.port, "/metrics"), "top_oil")), "the last values differ"
        our_mib, their_mib = daemon.peak_mib(), peer.peak_mib()
        rig.report("peak MiB, ours / peer", f"{our_mib:.1f} / {their_mib:.1f}", "no more", our_mib <= their_mib)
        rig.report("% of a core, ours / peer", f"{ours:.2f} / {theirs:.2f}", "under 1", ours < 1)
