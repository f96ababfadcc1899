import type { GatewayAddress } from "./address.ts";
import { postLocally } from "./post-local.ts";
import type { Post, Reply } from "./reply.ts";

const LOCAL = "http://127.0.0.1:";

/** One POST, with no proxy, no redirect and no time limit. */
export async function post(address: GatewayAddress, request: Post): Promise<Reply> {
  const localPort = address.url.startsWith(LOCAL) ? Number(address.url.slice(LOCAL.length)) : 0;
  if (localPort > 0 && typeof Bun !== "undefined") return postLocally(localPort, request);
  return (await import("./post-anywhere.ts")).postAnywhere(address, request);
}
