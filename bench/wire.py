"""Requests as bytes, and a small client that sends many of them at once."""

import asyncio
import json
from collections.abc import Sequence
from typing import Any

CONNECTIONS = 32


def request(method: str, path: str, authorization: str = "", body: object = None) -> bytes:
    """A body that is text is sent as a form, and any other as JSON."""
    lines = [f"{method} {path} HTTP/1.1", "Host: 127.0.0.1"]
    if authorization:
        lines.append(f"Authorization: {authorization}")
    content = ""
    if body is not None:
        content = body if isinstance(body, str) else json.dumps(body, separators=(",", ":"))
        kind = "x-www-form-urlencoded" if isinstance(body, str) else "json"
        lines += [f"Content-Type: application/{kind}", f"Content-Length: {len(content)}"]
    return ("\r\n".join(lines) + "\r\n\r\n" + content).encode()


async def read_reply(reader: asyncio.StreamReader) -> tuple[int, bytes]:
    head = (await reader.readuntil(b"\r\n\r\n")).lower()
    if b"content-length:" in head:
        return int(head[9:12]), await reader.readexactly(int(head.split(b"content-length:")[1].split()[0]))
    body = b""
    while b"chunked" in head:
        size = int(await reader.readline(), 16)
        body += (await reader.readexactly(size + 2))[:-2]
        if size == 0:
            break
    return int(head[9:12]), body


def exchange(port: int, requests: Sequence[bytes]) -> list[tuple[int, bytes]]:
    replies = [(0, b"")] * len(requests)
    pending = iter(enumerate(requests))

    async def connection() -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for index, text in pending:
            writer.write(text)
            replies[index] = await read_reply(reader)
        writer.close()

    async def together() -> None:
        await asyncio.gather(*(connection() for _ in range(min(CONNECTIONS, len(requests)))))

    asyncio.run(together())
    return replies


def send(port: int, requests: Sequence[bytes]) -> list[Any]:
    """The JSON replies, in order. Any refusal ends the benchmark."""
    replies = exchange(port, requests)
    for text, (status, body) in zip(requests, replies, strict=True):
        if status >= 300:
            raise SystemExit(f"{text.splitlines()[0]!r} got {status}: {body[:300]!r}")
    return [json.loads(body or b"null") for _, body in replies]
