import type { Handler } from "../handler.ts";
import type { Binding, Bound } from "./host.ts";

export function listenOnBun(handler: Handler, binding: Binding): Bound {
  const where: object =
    "socket" in binding
      ? { unix: binding.socket }
      : { hostname: binding.host, port: binding.port, tls: binding.tls, reusePort: false };
  const server = Bun.serve({
    ...where,
    development: false,
    // By default Bun drops a request that is quiet for ten seconds.
    idleTimeout: 0,
    // The handler enforces the limit, so that both hosts give the same answer.
    maxRequestBodySize: Number.MAX_SAFE_INTEGER,
    fetch: handler,
    error: (): Response => new Response(null, { status: 400 }),
  });
  return {
    port: server.port ?? 0,
    // Not awaited: Bun's promise also waits for handlers, and a provider may never return.
    close: async (): Promise<void> => void server.stop(true),
  };
}
