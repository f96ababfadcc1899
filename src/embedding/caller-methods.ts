import type { Gate } from "../gateway/gate/gate.ts";
import type { Methods } from "../gateway/json-rpc.ts";
import { coreMethods } from "../gateway/methods/core.ts";
import { resourceAndPromptMethods } from "../gateway/methods/resources.ts";
import { searchMethods } from "../gateway/methods/search.ts";
import { countingGated, skillMethods } from "../skills/methods.ts";
import type { Skills } from "../skills/skills.ts";

/** Everything that the caller's token opens. */
export function callerMethods(gate: Gate, skills: Skills): Methods {
  const core = coreMethods(gate);
  return {
    ...core,
    ...countingGated(core, skills),
    ...searchMethods(gate.catalog, () => skills.list()),
    ...resourceAndPromptMethods(gate),
    ...skillMethods(skills),
  };
}
