import { isObject, type JsonObject } from "../protocol/json.ts";
import { hasType } from "../schema/view.ts";
import type { Merged } from "./merge.ts";

export interface Findings {
  /** Why the call must not be made. */
  refusals: string[];
  warnings: string[];
}

const NOTES = ["$schema", "title", "description", "default", "examples", "type"];
const PLAIN_OBJECT = new Set([...NOTES, "properties", "required", "additionalProperties"]);
const PLAIN_FIELD = new Set([...NOTES, "enum"]);

/** Checks what `key=` arguments set. What a JSON object set is the server's to judge. */
export async function checkArguments(merged: Merged, schema: JsonObject): Promise<Findings> {
  if (merged.assigned.length === 0 || isPlainlyValid(merged.args, schema)) return { refusals: [], warnings: [] };
  return (await import("./findings.ts")).findingsFor(merged, schema);
}

/** Most calls fill plain fields rightly, and need no validator to be loaded. */
function isPlainlyValid(args: JsonObject, schema: JsonObject): boolean {
  const { properties, required = [] } = schema;
  if (!isObject(properties) || !Array.isArray(required) || !hasOnly(schema, PLAIN_OBJECT)) return false;
  return (
    required.every((key) => Object.hasOwn(args, key)) &&
    Object.entries(args).every(([key, value]) => {
      const field = Object.hasOwn(properties, key) ? properties[key] : undefined;
      if (!isObject(field) || !hasOnly(field, PLAIN_FIELD) || !hasType(value, field.type)) return false;
      return !Array.isArray(field.enum) || field.enum.includes(value);
    })
  );
}

function hasOnly(schema: JsonObject, keywords: Set<string>): boolean {
  return Object.keys(schema).every((keyword) => keywords.has(keyword));
}
