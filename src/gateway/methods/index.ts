import type { Gate } from "../gate/gate.ts";
import type { Methods } from "../json-rpc.ts";
import { coreMethods } from "./core.ts";

/** Everything that the caller's token opens. */
export function callerMethods(gate: Gate): Methods {
  return { ...coreMethods(gate) };
}
