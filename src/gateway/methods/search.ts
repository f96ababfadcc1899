import type { Skills } from "../../skills/skills.ts";
import type { Catalog } from "../catalog.ts";
import type { Methods } from "../json-rpc.ts";

export function searchMethods(_catalog: Catalog, _skills: Skills): Methods {
  return {};
}
