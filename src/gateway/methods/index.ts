import type { Skills } from "../../skills/skills.ts";
import type { Gate } from "../gate/gate.ts";
import type { Methods } from "../json-rpc.ts";
import { coreMethods } from "./core.ts";
import { resourceAndPromptMethods } from "./resources.ts";
import { searchMethods } from "./search.ts";
import { skillMethods } from "./skills.ts";

/** Everything that the caller's token opens. */
export function callerMethods(gate: Gate, skills: Skills): Methods {
  return {
    ...coreMethods(gate),
    ...searchMethods(gate.catalog, skills),
    ...resourceAndPromptMethods(gate),
    ...skillMethods(skills),
  };
}
