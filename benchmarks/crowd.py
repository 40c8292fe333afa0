"""Many visitors clicking through the dashboard at once, as their browsers would call it."""

import asyncio
import random
import time

import httpx

from dashboard.view import address
from outlooks.climate.periods import MONTH_LEADS, SEASON_LEADS
from tests.support.pages import draw_request, drawn_in, shows_fault

USERS, SECONDS, PAUSE_SECONDS = 50, 60, (2, 6)
PAGES = {"/": 5, "/watershed": 2, "/skill": 1, "/streamflow": 2}


def crowd(base, codes, *, seed):
    """Each click's seconds, and the failures. Most views are new to the server's cache."""
    return asyncio.run(_crowd(base, codes, seed))


async def _crowd(base, codes, seed):
    seconds, failures = [], []
    users = [_user(base, codes, random.Random(seed + n), seconds, failures) for n in range(USERS)]
    await asyncio.gather(*users)
    return seconds, failures


async def _user(base, codes, chance, seconds, failures):
    path, held = "/", {}
    view = {"model": "Demo mean", "watershed": chance.choice(codes)}
    async with httpx.AsyncClient(base_url=base, timeout=30, trust_env=False) as web:
        await asyncio.sleep(chance.uniform(0, PAUSE_SECONDS[1]))
        end = time.monotonic() + SECONDS
        while time.monotonic() < end:
            path = _click(chance, path, view, codes)
            start = time.perf_counter()
            try:
                route, body = draw_request(address(path, view), held)
                reply = await web.post(route, json=body)
                seconds.append(time.perf_counter() - start)
                drawn = drawn_in(reply.raise_for_status().json())
                held = drawn["held"]
                if shows_fault(drawn):
                    failures.append(address(path, view))
            except httpx.HTTPError as error:
                failures.append(repr(error))
            await asyncio.sleep(chance.uniform(*PAUSE_SECONDS))


def _click(chance, path, view, codes):
    kind = chance.choice(["page", "lead", "lead", "watershed", "variable"])
    if kind == "page":
        return chance.choices(list(PAGES), list(PAGES.values()))[0]
    options = {"lead": MONTH_LEADS + SEASON_LEADS, "watershed": codes, "variable": ("pr", "tas")}
    view[kind] = chance.choice(options[kind])
    return path
