export { resolvePort, resolveToken } from "./client/environment.ts";
export type { RequestOptions } from "./client/gateway-client.ts";
export { rpcCall } from "./client/rpc-call.ts";
export { DEFAULT_PORT, PORT_ENV_VAR, TOKEN_ENV_VAR } from "./protocol/constants.ts";
export { type ErrorKind, ToolCliError } from "./protocol/errors.ts";
export { ExactNumber } from "./protocol/json.ts";
