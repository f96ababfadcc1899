import { findGateway } from "./address.ts";
import { GatewayClient, type RequestOptions } from "./gateway-client.ts";

/**
 * Calls one method of the gateway, which is found anew each time, as the command line finds it.
 * Resolves to the result, and throws a `ToolCliError` on an error.
 *
 * @example
 * const result = await rpcCall("callTool", { server: "everything", tool: "echo", arguments: { message: "hi" } });
 */
export async function rpcCall<Result = unknown>(
  method: string,
  params: object = {},
  options: RequestOptions = {},
): Promise<Result> {
  return new GatewayClient(await findGateway()).request<Result>(method, params, options);
}
