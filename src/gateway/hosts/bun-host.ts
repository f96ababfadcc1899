import type { Handler } from "../handler.ts";
import { type Listener, type ListenOptions, LOOPBACK_ADDRESS } from "./host.ts";

export function listenOnBun(handler: Handler, options: ListenOptions): Listener {
  const server = Bun.serve({
    hostname: LOOPBACK_ADDRESS,
    port: options.port ?? 0,
    reusePort: false,
    development: false,
    // By default Bun drops a request that is quiet for ten seconds.
    idleTimeout: 0,
    // The handler enforces the limit, so that both hosts give the same answer.
    maxRequestBodySize: Number.MAX_SAFE_INTEGER,
    fetch: handler,
    error: (): Response => new Response(null, { status: 400 }),
  });
  const port = server.port ?? 0;
  return {
    port,
    url: `http://${LOOPBACK_ADDRESS}:${port}`,
    // Not awaited: Bun's promise also waits for handlers, and a provider may never return.
    close: async (): Promise<void> => void server.stop(true),
  };
}
