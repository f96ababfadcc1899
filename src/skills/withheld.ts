import type { Catalog } from "../gateway/catalog.ts";
import type { ToolInfo } from "../protocol/provider.ts";

const STAND_IN_SCHEMA = {};

/**
 * Whether policy denies a resource, which keeps its skill out of listings. Policy names a resource as it would a
 * read-only tool called `resource:URI`. Only listings rest on this; the gate judges each read itself.
 */
export function isWithheld(catalog: Catalog, server: string, uri: string): boolean {
  const standIn = { name: `resource:${uri}`, inputSchema: STAND_IN_SCHEMA, annotations: { readOnlyHint: true } };
  return catalog.refusal(server, standIn) !== undefined;
}

export function isStandIn(tool: ToolInfo): boolean {
  return tool.inputSchema === STAND_IN_SCHEMA;
}
