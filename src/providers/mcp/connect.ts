import type { Transport } from "@modelcontextprotocol/sdk/shared/transport.js";
import type { HttpEntry, McpEntry } from "../../config/normal-form.ts";
import { ToolCliError } from "../../protocol/errors.ts";
import { type JsonObject, restoreNumbers } from "../../protocol/json.ts";
import { unlessAborted } from "../../protocol/waiting.ts";
import { directFetch, type Fetch } from "./http-fetch.ts";
import { HttpGuard } from "./http-guard.ts";
import { authorizedFetch } from "./oauth/authorized-fetch.ts";
import { openSdkSession } from "./sdk-session.ts";
import type { Session, SessionEvents } from "./session.ts";
import { StdioTransport } from "./stdio-transport.ts";

/** What a server that has only the older SSE transport answers to a POST. */
const MAY_BE_SSE = [400, 404, 405];

/** Connects by whichever transport the entry's server has. Leaves nothing running if it fails or is aborted. */
export async function connect(entry: McpEntry, events: SessionEvents, signal: AbortSignal): Promise<Session> {
  if (entry.kind === "stdio") return open(new StdioTransport(entry, events) as Transport, events, signal);
  const session = await connectOverHttp(entry, authorizedFetch(entry, directFetch), events, signal);
  return { ...session, request: async (...request) => restoreNumbers(await session.request(...request)) as JsonObject };
}

async function connectOverHttp(
  entry: HttpEntry,
  fetch: Fetch,
  events: SessionEvents,
  signal: AbortSignal,
): Promise<Session> {
  if (entry.transport === "sse") return connectOverSse(entry, fetch, events, signal);
  const { StreamableHTTPClientTransport, StreamableHTTPError } = await import(
    "@modelcontextprotocol/sdk/client/streamableHttp.js"
  );
  const options = { requestInit: { headers: entry.headers }, fetch: new HttpGuard(fetch).fetch };
  try {
    return await open(new StreamableHTTPClientTransport(new URL(entry.url), options), events, signal);
  } catch (error) {
    if (!(error instanceof StreamableHTTPError)) throw error;
    const refused = new Error(`HTTP ${error.code}: ${error.message.replace(/^.*?endpoint: /, "")}`);
    if (!MAY_BE_SSE.includes(error.code ?? 0)) throw refused;
    return connectOverSse(entry, fetch, events, signal).catch((second) => {
      throw second instanceof ToolCliError ? second : refused;
    });
  }
}

async function connectOverSse(
  entry: HttpEntry,
  fetch: Fetch,
  events: SessionEvents,
  signal: AbortSignal,
): Promise<Session> {
  const { SSEClientTransport } = await import("@modelcontextprotocol/sdk/client/sse.js");
  // The SDK keeps only the text of an error in opening the stream, and with it would lose a need to log in.
  let explained: ToolCliError | undefined;
  const noting: Fetch = (url, init) =>
    fetch(url, init).catch((error) => {
      if (error instanceof ToolCliError) explained = error;
      throw error;
    });
  // The session lives and dies with its one stream.
  const guard = new HttpGuard(noting, () =>
    setTimeout(() => {
      events.onClose("closed its event stream");
      void transport.close();
    }),
  );
  const transport = new SSEClientTransport(new URL(entry.url), {
    requestInit: { headers: entry.headers },
    fetch: guard.fetch,
  });
  return open(transport, events, signal).catch((error) => {
    throw explained ?? error;
  });
}

async function open(transport: Transport, events: SessionEvents, signal: AbortSignal): Promise<Session> {
  try {
    return await unlessAborted(openSdkSession(transport, events), signal);
  } catch (error) {
    await transport.close();
    throw error;
  }
}
