"""IEC 104, beside the client of c104. As a program, it is that client: iec104.py PORT POINTS MODE."""

import datetime
import socket
import struct
import sys
import threading
import time

POINTS = 5000
SECONDS = 30
FLOATS_IN_A_FRAME = 16
STARTDT, STARTDT_CON, TESTFR, TESTFR_CON = 0x07, 0x0B, 0x43, 0x83


class Rtu:
    """Sends every point once a second as a float with a time tag, within the usual window of 12."""

    def __init__(self, listener: socket.socket, values: list[float]) -> None:
        self.values = values
        self.socket = listener.accept()[0]
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.sent = self.acknowledged = self.received = 0
        self.started = False
        self.changed = threading.Condition()
        threading.Thread(target=self.listen, daemon=True).start()

    def listen(self) -> None:
        incoming = self.socket.makefile("rb")
        while head := incoming.read(2):
            frame = incoming.read(head[1])
            with self.changed:
                if frame[0] in (STARTDT, TESTFR):
                    self.socket.sendall(bytes([0x68, 4, STARTDT_CON if frame[0] == STARTDT else TESTFR_CON, 0, 0, 0]))
                    self.started = True
                else:
                    self.acknowledged = int.from_bytes(frame[2:4], "little") >> 1
                    self.received += frame[0] % 2 == 0
                self.changed.notify()

    def send(self, asdus: list[bytes]) -> None:
        def room() -> int:
            return 12 - (self.sent - self.acknowledged) % 32768 if self.started else 0

        while asdus:
            with self.changed:
                assert self.changed.wait_for(room, timeout=60), "the client does not acknowledge"
                frames = b""
                while asdus and room():
                    asdu = asdus.pop(0)
                    frames += struct.pack("<BBHH", 0x68, 4 + len(asdu), self.sent % 32768 * 2, self.received * 2) + asdu
                    self.sent += 1
                self.socket.sendall(frames)

    def play(self, seconds: int) -> None:
        start = time.monotonic()
        for second in range(seconds):
            now = datetime.datetime.now(datetime.timezone.utc)
            tag = struct.pack("<H5B", now.second * 1000 + now.microsecond // 1000, now.minute, now.hour, now.day, now.month, now.year % 100)
            objects = [
                address.to_bytes(3, "little") + struct.pack("<fB", value * (1 + second % 2 / 1000), 0) + tag
                for address, value in enumerate(self.values, 1)
            ]
            groups = [objects[first : first + FLOATS_IN_A_FRAME] for first in range(0, len(objects), FLOATS_IN_A_FRAME)]
            self.send([bytes([36, len(group), 3, 0, 1, 0]) + b"".join(group) for group in groups])
            time.sleep(max(0.0, start + second + 1 - time.monotonic()))


def busy_rtu() -> None:
    """5,000 points that change once a second over IEC 104, beside c104's client"""
    import json

    import rig
    import scale

    assets, signals = '[site]\nname = "bench"\n', {}
    for number, (kind, keys, quantities) in enumerate(scale.TEN_ASSETS * (POINTS // 100)):
        assets += f"[{kind}.A{number}]\n{keys}\n"
        signals |= {f"A{number}.{quantity}": value for quantity, value in quantities.items()}
    points = "".join(f'{{ signal = "{signal}", address = {address} }},\n' for address, signal in enumerate(signals, 1))
    warm_up = 10

    def cost(process: rig.Running) -> float:
        rtu = Rtu(listener, list(signals.values()))
        rtu.play(warm_up)
        before = process.cpu_seconds()
        rtu.play(SECONDS)
        return (process.cpu_seconds() - before) / SECONDS / POINTS

    with rig.folder() as home, socket.create_server(("127.0.0.1", 0)) as listener:
        rtu_port, port = listener.getsockname()[1], rig.free_port()
        source = f'[[iec104]]\nname = "rtu"\nurl = "tcp://127.0.0.1:{rtu_port}"\npoints = [\n{points}]\n'
        (home / "site.toml").write_text(f'{assets}[server]\nlisten = "127.0.0.1:{port}"\n{source}')
        python = str(rig.REPOSITORY / "target/python/iec/bin/python")
        theirs = {}
        for mode in "stored", "handed to Python":
            with rig.running([python, "-B", __file__, str(rtu_port), str(POINTS), mode], home) as process:
                theirs[mode] = cost(process)
            last = float((home / "python.log").read_text().split()[-1])
            assert abs(last - list(signals.values())[0] * 1.001) < 1e-6, f"c104 ended with {last}"
        with rig.running([rig.BINARY, "run", "site.toml"], home, port) as process:
            ours = cost(process)
            seen = json.loads(rig.get(port, "/api/v1/assessment"))["assets"]
            accepted = sum(signal["accepted"] for asset in seen.values() for signal in asset["signals"].values())
            assert accepted >= POINTS * (warm_up + SECONDS), f"only {accepted} readings were accepted"
    for mode, figure in theirs.items():
        target = {"target": "at most 1", "met": ours <= figure} if mode == "stored" else {}
        rig.report(f"µs a value, ours / c104's, {mode}", f"{ours * 1e6:.2f} / {figure * 1e6:.2f} = {ours / figure:.2f}", **target)


def run_c104(port: int, count: int, mode: str) -> None:
    import c104

    def on_value(point: c104.Point, previous_info: c104.Information, message: c104.IncomingMessage) -> c104.ResponseState:
        return c104.ResponseState.NONE

    client = c104.Client()
    link = client.add_connection(ip="127.0.0.1", port=port, init=c104.Init.MUTED)
    station = link.add_station(common_address=1)
    points = [station.add_point(io_address=address, type=c104.Type.M_ME_TF_1) for address in range(1, count + 1)]
    for point in points if mode != "stored" else []:
        point.on_receive(callable=on_value)
    client.start()
    while True:
        if link.state == c104.ConnectionState.OPEN_MUTED:
            link.unmute()
        print(points[0].value, flush=True)
        time.sleep(0.25)


if __name__ == "__main__":
    run_c104(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
