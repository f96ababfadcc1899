import { GraphFailure } from "./failure.ts";
import { MAX_REDIRECTS, MAX_REPLY_MIB } from "./limits.ts";
import type { Settings } from "./settings.ts";

const REDIRECTS = [301, 302, 303, 307, 308];
/** Masking anything shorter would garble replies, and no real token is. */
const SHORTEST_TOKEN = 8;

/**
 * A GET that stays on the API's origin, wherever a redirect or a `Link` header points.
 * The token is added here and nowhere else, and is masked in what comes back.
 */
export async function apiFetch({ api, token }: Settings, url: string, init: RequestInit): Promise<Response> {
  const headers = new Headers(init.headers);
  if (token) headers.set("authorization", `Bearer ${token.value}`);
  // Bun's fetch hands even a loopback request to HTTP_PROXY.
  const direct: object = /^(localhost|127[.\d]+|\[::1\])$/.test(api.hostname) ? { proxy: false } : {};
  const visited = new Set<string>();
  for (let target = new URL(url); ; ) {
    if (target.origin !== api.origin) throw new GraphFailure("it pointed to another origin, which is never followed");
    if (visited.has(target.href) || visited.size > MAX_REDIRECTS) throw new GraphFailure("too many redirects");
    visited.add(target.href);
    const response = await fetch(target, { headers, signal: init.signal, redirect: "manual", ...direct });
    const text = await readLimited(response);
    const location = REDIRECTS.includes(response.status) && response.headers.get("location");
    if (!location) {
      const masked = token && token.value.length >= SHORTEST_TOKEN ? text.replaceAll(token.value, "***") : text;
      return new Response(masked || null, { status: response.status, headers: response.headers });
    }
    target = new URL(location, target);
  }
}

async function readLimited(response: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of response.body ?? []) {
    bytes += chunk.length;
    if (bytes > MAX_REPLY_MIB * 2 ** 20) throw new GraphFailure(`a reply of over ${MAX_REPLY_MIB} MiB`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}
