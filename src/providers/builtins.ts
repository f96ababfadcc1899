import { ToolCliError } from "../protocol/errors.ts";
import type { ToolProvider } from "../protocol/provider.ts";

/** Each loads only when it is asked for, and is given the name that its server should have. */
const BUILTINS: Record<string, (serverName: string) => Promise<ToolProvider>> = {
  "issue-graph": async (serverName) => (await import("./issue-graph/provider.ts")).issueGraphProvider(serverName),
};

export function loadBuiltin(builtin: string, serverName: string): Promise<ToolProvider> {
  const load = Object.hasOwn(BUILTINS, builtin) ? BUILTINS[builtin] : undefined;
  if (load) return load(serverName);
  throw new ToolCliError("config", `No built-in provider "${builtin}". There is: ${Object.keys(BUILTINS).join(", ")}.`);
}
