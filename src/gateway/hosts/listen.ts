import { messageOf, systemCode, ToolCliError } from "../../protocol/errors.ts";
import { createHandler, type Endpoint } from "../handler.ts";
import { listenOnBun } from "./bun-host.ts";
import type { Listener, ListenOptions } from "./host.ts";

/** Hosts the endpoints on whichever runtime this is. */
export async function listen(endpoints: Record<string, Endpoint>, options: ListenOptions): Promise<Listener> {
  const handler = createHandler({ endpoints, loopbackOnly: true });
  try {
    if (typeof Bun !== "undefined") return listenOnBun(handler, options);
    return await (await import("./node-host.ts")).listenOnNode(handler, options);
  } catch (error) {
    if (systemCode(error) !== "EADDRINUSE") throw new ToolCliError("io", `Cannot listen: ${messageOf(error)}`);
    throw new ToolCliError("io", `Port ${options.port} is in use. Choose another, or none to get a free one.`);
  }
}
