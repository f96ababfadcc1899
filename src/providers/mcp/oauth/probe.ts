import { fetchWithinOrigin } from "@modelcontextprotocol/sdk/shared/transport.js";
import type { HttpEntry } from "../../../config/normal-form.ts";
import { directFetch } from "../http-fetch.ts";
import { AUTH_REQUEST_SECONDS, secureUrl } from "./auth-fetch.ts";
import { type Challenge, challengeOf } from "./token-source.ts";

/** Unlike `initialize`, it opens no session, and servers that let anyone connect still guard it. */
const LIST_TOOLS = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/list" });

/** What the server asks of a client that has no token. Undefined where it asks nothing. */
export async function probe(entry: HttpEntry): Promise<Challenge | undefined> {
  const url = secureUrl(entry.url, entry);
  const headers = { ...entry.headers, accept: "application/json, text/event-stream" };
  const post = { method: "POST", headers: { ...headers, "content-type": "application/json" }, body: LIST_TOOLS };
  for (const init of entry.transport === "sse" ? [{ headers }] : [post, { headers }]) {
    const signal = AbortSignal.timeout(AUTH_REQUEST_SECONDS * 1000);
    const response = await fetchWithinOrigin(directFetch)(url, { ...init, signal });
    await response.body?.cancel();
    const challenge = await challengeOf(response);
    if (challenge || response.ok) return challenge;
  }
  return undefined;
}
