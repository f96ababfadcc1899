import type { Skills } from "../../skills/skills.ts";
import type { Methods } from "../json-rpc.ts";

export function skillMethods(_skills: Skills): Methods {
  return {};
}
