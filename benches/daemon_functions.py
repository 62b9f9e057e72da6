"""Writes deploy/daemon-functions.txt, from the functions that the daemon calls on the example site.

    CARGO_PROFILE_RELEASE_STRIP=false cargo build --release
    SUBSTATIOND=$PWD/target/release/substationd python3 benches/daemon_functions.py
"""

import array
import itertools
import os
import re
import subprocess
import time

import feeds
import rig

# Functions whose names start alike become one line, if that brings in no more unused code than this.
MOST_UNUSED_BYTES = 3000
MAPPED_BYTES = 64 << 10
SECONDS = 70
# What differs from one build to the next, in Rust's two kinds of symbol.
HASH = re.compile(r"(?<=17h)[0-9a-f]{16}E.*|(?<=Cs)[0-9A-Za-z]{8,12}_")


def functions() -> dict[int, tuple[str, int]]:
    """Each function's name and size, by its offset."""
    rows = map(str.split, subprocess.check_output(["nm", "-S", rig.BINARY], text=True).splitlines())
    return {int(row[0], 16): (HASH.sub("*", row[3]).rstrip("*"), int(row[1], 16)) for row in rows if len(row) == 4 and row[2] in "tT" and row[3][:2] in ("_Z", "_R")}


def called(offsets: list[int]) -> set[int]:
    """In a first start and in a start with stored state."""
    points = [(f"{asset}.{field}", f"bench/{asset}", field) for asset, fields in feeds.EXAMPLE_READINGS.items() for field in fields]
    with rig.folder() as home, rig.broker(home) as broker:
        (home / "functions").write_text("\n".join(map(str, offsets)))
        subprocess.check_call(["cc", "-shared", "-fPIC", "-o", home / "first_calls.so", rig.REPOSITORY / "benches/first_calls.c"])
        os.environ["LD_PRELOAD"] = str(home / "first_calls.so")
        for seconds in (SECONDS, 5):
            with rig.daemon(home, rig.example_assets(), broker, points) as daemon:
                publisher = rig.Publisher(broker)
                for second in range(seconds):
                    for asset, fields in feeds.EXAMPLE_READINGS.items():
                        publisher.send([publisher.packet(f"bench/{asset}", {field: value * (1 + second / 1000) for field, value in fields.items()})])
                    rig.get(daemon.port, "/metrics")
                    time.sleep(1)
        return set(array.array("q", (home / "called").read_bytes()))


def starts(group: list[tuple[str, int, bool]], length: int) -> list[str]:
    """The fewest starts of names that cover the used functions of a group, whose names agree up to `length`."""
    if not any(is_used for *_, is_used in group):
        return []
    common = os.path.commonprefix([name for name, _, is_used in group if is_used])
    unused = sum(size for name, size, is_used in group if not is_used and name.startswith(common))
    if unused <= MOST_UNUSED_BYTES:
        return [common]
    if any(name == common for name, _, is_used in group if is_used):
        # The copies of a generic function share a name. Where few are used, those are better left apart.
        return [common] if unused < MAPPED_BYTES * sum(is_used for *_, is_used in group) else []
    return [start for _, part in itertools.groupby(group, lambda function: function[0][: length + 1]) for start in starts(list(part), length + 1)]


known = functions()
used = called(list(known))
lines = starts(sorted((name, size, offset in used) for offset, (name, size) in known.items()), 0)
(rig.REPOSITORY / "deploy/daemon-functions.txt").write_text("# Made by benches/daemon_functions.py, and read by build.rs.\n" + "\n".join(lines) + "\n")
