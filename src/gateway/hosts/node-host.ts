import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { Handler } from "../handler.ts";
import { type Listener, type ListenOptions, LOOPBACK_ADDRESS } from "./host.ts";

export async function listenOnNode(handler: Handler, options: ListenOptions): Promise<Listener> {
  const server = createServer({ requestTimeout: 0, keepAliveTimeout: 0 }, (incoming, outgoing) => {
    relay(handler, incoming, outgoing).catch(() => outgoing.destroy());
  });
  await once(server.listen(options.port ?? 0, LOOPBACK_ADDRESS), "listening");
  const { port } = server.address() as AddressInfo;
  return {
    port,
    url: `http://${LOOPBACK_ADDRESS}:${port}`,
    close: async (): Promise<void> => {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}

async function relay(handler: Handler, incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
  const callerLeft = new AbortController();
  const request = new Request(`http://localhost${incoming.url}`, {
    method: incoming.method,
    headers: incoming.headers as Record<string, string>,
    body: incoming.method === "POST" ? (incoming.iterator({ destroyOnReturn: false }) as never) : undefined,
    duplex: "half",
    signal: callerLeft.signal,
  } as RequestInit);
  // The listener holds on to the request: Node follows a signal only while its request is reachable.
  outgoing.on("close", () => {
    if (!outgoing.writableFinished && !request.signal.aborted) callerLeft.abort();
  });
  const response = await handler(request);
  // Discards a refused body, so that its sender gets as far as reading the refusal.
  incoming.removeAllListeners("readable").resume();
  outgoing.writeHead(response.status, Object.fromEntries(response.headers));
  if (response.body) await pipeline(Readable.fromWeb(response.body as never), outgoing);
  else outgoing.end();
}
