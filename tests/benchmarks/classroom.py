"""Thirty tabs on one local server for a minute. Run with: python -m tests.benchmarks.classroom

The tabs speak the page's own websocket protocol but draw nothing, so that two cores can hold them all.
"""

import asyncio
import json
import random
import re
import time
from urllib.parse import urlencode

import numpy as np
import psutil
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

from explorer import Run, Study
from explorer.runs.report import short
from tests.browser.driver import server

TABS = 30
SECONDS = 60
STUDIES = [{"preset": "fourier", "resolution": 24, "nodes": nodes} for nodes in ("symmetric-leja", "leja", "r-leja")]


class Tab:
    async def open(self, url, **arguments):
        page = (await AsyncHTTPClient().fetch(f"{url}?{urlencode(arguments)}", request_timeout=120)).body.decode()
        token = re.search(r'"token":\s*"([^"]+)"', page)[1]
        request = HTTPRequest(
            url.replace("http", "ws") + "ws", headers={"Origin": url.rstrip("/")}, request_timeout=120
        )
        self.socket = await websocket_connect(request, subprotocols=["bokeh", token])
        await self._receive()
        await self._send("PULL-DOC-REQ", {})
        self.client = (await self._receive())["doc"]["roots"][-1]["id"]
        self.header, self.changed = {"status": ""}, asyncio.Event()
        self.listener = asyncio.create_task(self._listen())
        await self._event("document_ready", [])
        await self.act("painted", 1)
        await self.until("step ")
        return self

    async def _send(self, kind, content):
        for part in ({"msgid": str(random.random()), "msgtype": kind}, {}, content):
            await self.socket.write_message(json.dumps(part))

    async def _receive(self):
        parts = [await self.socket.read_message() for _ in range(3)]
        return parts[2] and json.loads(parts[2])

    async def _event(self, name, entries):
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": entries}}
        await self._send(
            "PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]}
        )

    async def act(self, name, value=None):
        data = {"type": "map", "entries": [["name", name], ["value", value]]}
        await self._event("data_event", [["model", {"id": self.client}], ["data", data]])

    async def _listen(self):
        while (message := await self._receive()) is not None:
            for event in message.get("events", ()):
                if event.get("attr") == "frame":
                    self.header = json.loads(event["new"])["header"]
                    self.changed.set()
                    await asyncio.sleep(0.06)  # about what a browser takes to paint
                    await self.act("painted", self.header["frame"])

    async def until(self, start):
        while not self.header["status"].startswith(start):
            self.changed.clear()
            await asyncio.wait_for(self.changed.wait(), 60)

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
        await tab.act("step")
        await tab.until(f"step {step.n} ")
        waits.append(time.monotonic() - started)
        assert (
            tab.header["status"].endswith(f"{step.solves} solves · bound {short(step.bound)}")
            and not tab.header["notice"]
        )


async def lecture(running, heavy):
    def megabytes():
        return psutil.Process(running.pid).memory_info().rss / 2**20

    histories = [Run(Study(**study, steps=SECONDS)).finish().history for study in STUDIES]
    before, started, waits = megabytes(), time.monotonic(), []
    tabs = await asyncio.gather(*(Tab().open(running.url, **STUDIES[number % 3]) for number in range(TABS)))
    opening = time.monotonic() - started
    if heavy:
        tabs.append(await Tab().open(running.url, preset="fourier", parameters=16, resolution=96, tolerance=1e-9))
        await tabs[-1].act("finish")
    await asyncio.gather(*(student(tabs[n], histories[n % 3], random.Random(n), waits) for n in range(TABS)))
    during, remark = megabytes(), f", beside a heavy run ({tabs[-1].header['status']})" * heavy
    for tab in tabs:
        tab.close()
    await asyncio.sleep(35)
    print(
        f"{TABS} tabs opened in {opening:.1f} s; {len(waits)} steps{remark}: median {1000 * np.median(waits):.0f} ms, "
        f"95% within {1000 * np.percentile(waits, 95):.0f} ms; {before:.0f} MB before, {during:.0f} MB during, "
        f"{megabytes():.0f} MB after; errors in the log: {running.log().count('Traceback')}",
        flush=True,
    )


if __name__ == "__main__":
    with server() as local:
        for with_heavy_run in (False, True):
            asyncio.run(lecture(local, with_heavy_run))
