"""A class on one local server for a minute. Run with: python -m tests.benchmarks.classroom [TABS PROCESSES]

By default thirty tabs use two processes, and then do so again beside a heavy run.

The tabs speak Bokeh's websocket protocol but draw nothing, so that two cores can hold them all.
"""

import asyncio
import json
import random
import re
import sys
import time
from urllib.parse import urlencode

import numpy as np
import psutil
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

from explorer import Run, Study
from explorer.base.formatting import short
from tests.browser.driver import server

TABS, PROCESSES = map(int, sys.argv[1:] or (30, 2))
SECONDS = 60
STUDIES = [{"preset": "fourier", "resolution": 24, "nodes": nodes} for nodes in ("symmetric-leja", "leja", "r-leja")]


def models(value):
    """All that a serialised document defines."""
    if isinstance(value, dict) and "id" in value and "attributes" in value:
        yield value
    for part in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from models(part)


class Tab:
    async def open(self, url, **arguments):
        page = (await AsyncHTTPClient().fetch(f"{url}?{urlencode(arguments)}", request_timeout=300)).body.decode()
        token = re.search(r'"token":\s*"([^"]+)"', page)[1]
        request = HTTPRequest(
            url.replace("http", "ws") + "ws", headers={"Origin": url.rstrip("/")}, request_timeout=300
        )
        self.socket = await websocket_connect(request, subprotocols=["bokeh", token])
        await self._receive()
        await self._send("PULL-DOC-REQ", {})
        while "doc" not in (reply := await self._receive()):
            continue
        found, self.has_plots = list(models(reply)), '"Figure"' in json.dumps(reply)
        self.button, self.line, self.shell = (
            next(model for model in found if name in model["attributes"].get("css_classes", ()))
            for name in ("step", "status", "shell")
        )
        self.status, self.painted, self.changed = self.line["attributes"]["text"], "", asyncio.Event()
        self.listener = asyncio.create_task(self._listen())
        await self._event("document_ready", [])
        await self._paint(self.shell["attributes"]["data"]["attributes"].get("frame", 0))
        await self.until("step ")
        return self

    async def _send(self, kind, content):
        for part in ({"msgid": str(random.random()), "msgtype": kind}, {}, content):
            await self.socket.write_message(json.dumps(part))

    async def _receive(self):
        parts = [await self.socket.read_message() for _ in range(3)]
        for _ in range(2 * json.loads(parts[0] or "{}").get("num_buffers", 0)):
            await self.socket.read_message()
        return parts[2] and json.loads(parts[2])

    async def _event(self, name, entries):
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": entries}}
        await self._send(
            "PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]}
        )

    async def step(self):
        await self._event("button_click", [["model", {"id": self.button["id"]}]])

    async def tell(self, name, value):
        await self._event("data_event", [["model", {"id": self.shell["id"]}], ["data", [name, value]]])

    async def _paint(self, frame):
        self.painted = self.status if self.has_plots else ""
        self.changed.set()
        await asyncio.sleep(0.08)  # about what a browser takes
        await self.tell("painted", frame)

    async def _listen(self):
        while (message := await self._receive()) is not None:
            self.has_plots = self.has_plots or '"Figure"' in json.dumps(message)
            for event in message.get("events", ()):
                if event.get("attr") == "text" and event["model"]["id"] == self.line["id"]:
                    self.status = event["new"]
            for event in message.get("events", ()):
                if event.get("attr") == "frame":
                    await self._paint(event["new"])

    async def until(self, start):
        """Until the plots of a step with this status have come."""
        while not self.painted.startswith(start):
            self.changed.clear()
            await asyncio.wait_for(self.changed.wait(), 120)

    def close(self):
        self.listener.cancel()
        self.socket.close()


async def student(tab, history, chance, waits):
    end = time.monotonic() + SECONDS
    for step in history[1:]:
        await asyncio.sleep(chance.uniform(1, 4))
        if time.monotonic() > end:
            return
        started = time.monotonic()
        await tab.step()
        await tab.until(f"step {step.n} ")
        waits.append(time.monotonic() - started)
        assert tab.painted.endswith(f"{step.solves} solves · bound {short(step.bound)}")


async def lecture(running, heavy):
    def megabytes():
        parent = psutil.Process(running.pid)
        return sum(process.memory_full_info().pss for process in (parent, *parent.children())) / 2**20

    histories = [Run(Study(**study, steps=SECONDS)).finish().history for study in STUDIES]
    before, started, waits = megabytes(), time.monotonic(), []
    tabs = await asyncio.gather(*(Tab().open(running.url, **STUDIES[number % 3]) for number in range(TABS)))
    opening = time.monotonic() - started
    if heavy:
        tabs.append(await Tab().open(running.url, preset="fourier", parameters=16, resolution=96, tolerance=1e-9))
        await tabs[-1].tell("key", "t")
    await asyncio.gather(*(student(tabs[n], histories[n % 3], random.Random(n), waits) for n in range(TABS)))
    during, remark = megabytes(), f", beside a heavy run ({tabs[-1].status})" * heavy
    for tab in tabs:
        tab.close()
    await asyncio.sleep(35)
    print(
        f"{TABS} tabs opened in {opening:.1f} s; {len(waits)} steps{remark}: median {1000 * np.median(waits):.0f} ms, "
        f"95% within {1000 * np.percentile(waits, 95):.0f} ms; {before:.0f} MB before, {during:.0f} MB during, "
        f"{megabytes():.0f} MB after; errors in the log: {running.log().count('Traceback')}",
        flush=True,
    )
    print("".join(running.log().partition("Traceback")[1:])[:4000], end="")


if __name__ == "__main__":
    with server("-m", "explorer", "serve", "--no-browser", "--port", "PORT", "--processes", str(PROCESSES)) as local:
        for with_heavy_run in (False,) if sys.argv[1:] else (False, True):
            asyncio.run(lecture(local, with_heavy_run))
