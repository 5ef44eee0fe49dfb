// One HTTP exchange, with a time limit and retries.
//
// A 429 is refused before anything happens, so any request may be sent again. After a lost reply or a
// 502, 503 or 504 nobody knows whether a write happened, so only a request marked `repeatable` is.

import { ConnectionError, UsageError, refusal, retryAfter } from "./errors.js";

export interface ConnectionOptions {
  /** The server's address. `PARTYWALL_URL` unless given. */
  url?: string | undefined;
  /** How often a request is sent again, where that is safe. 3 unless given. */
  retries?: number | undefined;
  /** The limit for each try. 30 seconds unless given. */
  timeoutMs?: number | undefined;
  fetch?: typeof fetch | undefined;
}

export interface Exchange {
  method: string;
  /** With its query, encoded. */
  path: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array | URLSearchParams | undefined;
  repeatable: boolean;
  signal?: AbortSignal | undefined;
}

export interface Answer {
  response: Response;
  body: unknown;
}

const FIRST_PAUSE_MS = 200;
/** A caller would rather hear of a longer wait than sit through it. */
const LONGEST_PAUSE_MS = 10_000;

export function fromEnvironment(name: string): string | undefined {
  return (typeof process === "undefined" ? undefined : process.env[name]) || undefined;
}

function pause(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, ms);
    signal?.addEventListener("abort", wake);
  });
}

function decode(response: Response, bytes: Uint8Array): unknown {
  if (response.status === 204) return undefined;
  // A download is handed over as it is, even if the file is JSON.
  const isJson = response.headers.get("content-type")?.includes("json");
  if (!isJson || response.headers.has("content-disposition")) return bytes;
  return JSON.parse(new TextDecoder().decode(bytes));
}

export class Transport {
  readonly url: string;
  readonly #retries: number;
  readonly #timeoutMs: number;
  readonly #fetch: typeof fetch;

  constructor(options: ConnectionOptions) {
    const url = options.url ?? fromEnvironment("PARTYWALL_URL") ?? "";
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
      throw new UsageError("Set PARTYWALL_URL, or pass `url`, to an address like https://id.example.com");
    }
    this.url = new URL(url).origin;
    this.#retries = options.retries ?? 3;
    this.#timeoutMs = options.timeoutMs ?? 30_000;
    this.#fetch = options.fetch ?? ((...request) => fetch(...request));
  }

  /** The reply's JSON, or its bytes if it is a file. */
  async send(exchange: Exchange): Promise<unknown> {
    return (await this.exchange(exchange)).body;
  }

  /** Like `send`, with the reply's headers. */
  async exchange(exchange: Exchange): Promise<Answer> {
    for (let tries = 0; ; tries++) {
      exchange.signal?.throwIfAborted();
      const answer = await this.#once(exchange);
      const response = answer instanceof ConnectionError ? undefined : answer.response;
      if (!(answer instanceof ConnectionError) && answer.response.ok) return answer;

      exchange.signal?.throwIfAborted();
      const unknownFate = !response || [502, 503, 504].includes(response.status);
      const safe = response?.status === 429 || (unknownFate && exchange.repeatable);
      const asked = (response && retryAfter(response.headers)) ?? 0;
      if (!safe || tries >= this.#retries || asked * 1000 > LONGEST_PAUSE_MS) {
        throw answer instanceof ConnectionError ? answer : refusal(answer.response, answer.body);
      }
      const backOff = Math.min(FIRST_PAUSE_MS * 2 ** tries, LONGEST_PAUSE_MS) * (0.5 + Math.random() / 2);
      await pause(asked * 1000 + backOff, exchange.signal);
    }
  }

  async #once({ method, path, headers, body, signal }: Exchange) {
    const limit = new AbortController();
    const abort = () => {
      limit.abort(new Error(`no answer within ${this.#timeoutMs} ms`));
    };
    const timer = setTimeout(abort, this.#timeoutMs);
    signal?.addEventListener("abort", abort);
    try {
      // Following a redirect would carry an API key or a client secret to another host.
      const request = { method, headers, body, signal: limit.signal, redirect: "manual" } as const;
      const response = await this.#fetch(this.url + path, request);
      return { response, body: decode(response, new Uint8Array(await response.arrayBuffer())) };
    } catch (cause) {
      return new ConnectionError(`No usable answer came from Partywall at ${this.url}`, { cause });
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
    }
  }
}
