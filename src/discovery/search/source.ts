import type { JsonObject } from "../../protocol/json.ts";
import type { ToolAnnotations } from "../../protocol/wire.ts";

const MAX_SCHEMA_DEPTH = 6;
const MAX_PARAMETER_TEXTS = 500;

/** A tool or a skill. */
export interface Searchable {
  name: string;
  description?: string;
  inputSchema?: JsonObject;
  annotations?: ToolAnnotations;
}

/** One server's tools, or its skills. */
export interface Source {
  server: string;
  kind: "tool" | "skill";
  /** The server's own, as are the instructions. */
  description?: string;
  instructions?: string;
  items: readonly Searchable[];
}

/** The names, descriptions and enum values in a schema. This runs for every tool on every query, and allocates little. */
export function addParameterTexts(schema: unknown, texts: unknown[]): void {
  visit(schema, texts, texts.length + MAX_PARAMETER_TEXTS, 0);
}

function visit(schema: unknown, texts: unknown[], end: number, depth: number): void {
  if (typeof schema !== "object" || schema === null || depth > MAX_SCHEMA_DEPTH || texts.length >= end) return;
  // One pass over the keys that are there is far quicker than asking schemas of many shapes for those that are not.
  for (const keyword in schema) {
    const value = (schema as JsonObject)[keyword];
    if (typeof value === "string") {
      if (keyword === "description" || keyword === "const") texts.push(value);
    } else if (keyword === "properties" || keyword === "$defs" || keyword === "definitions") {
      for (const key in value as JsonObject) {
        if (texts.push(key) >= end) return;
        visit((value as JsonObject)[key], texts, end, depth + 1);
      }
    } else if (keyword === "items") {
      visit(value, texts, end, depth + 1);
    } else if (keyword === "enum" && Array.isArray(value)) {
      for (const choice of value) if (typeof choice === "string" && texts.push(choice) >= end) return;
    } else if ((keyword === "anyOf" || keyword === "oneOf" || keyword === "allOf") && Array.isArray(value)) {
      for (const branch of value) visit(branch, texts, end, depth + 1);
    }
  }
}

/** Whether a source still has the text that it had. Objects prove nothing: a provider may rebuild or mutate them. */
export class Snapshot {
  readonly #texts: unknown[];

  constructor(source: Source) {
    this.#texts = allTexts(source);
  }

  matches(source: Source): boolean {
    const texts = allTexts(source);
    if (texts.length !== this.#texts.length) return false;
    for (let at = 0; at < texts.length; at++) if (texts[at] !== this.#texts[at]) return false;
    return true;
  }
}

function allTexts({ description, instructions, items }: Source): unknown[] {
  const texts: unknown[] = [description, instructions];
  for (const item of items) {
    texts.push(null, item.name, item.description, item.annotations?.title);
    addParameterTexts(item.inputSchema, texts);
  }
  return texts;
}
