import { type OutputUnit, type Schema, type SchemaDraft, Validator } from "@cfworker/json-schema";
import { isObject, type JsonObject, stringifyJson } from "../protocol/json.ts";
import { decodeSegment } from "./ref.ts";

export interface SchemaProblem {
  /** The way to the field; empty for the value as a whole. */
  path: string[];
  keyword: string;
  /** What the validator says is wrong. */
  message: string;
}

/** Keywords whose failure only says that something inside them failed. */
const CONTAINERS = new Set([
  "properties",
  "patternProperties",
  "additionalProperties",
  "unevaluatedProperties",
  "items",
  "prefixItems",
  "$ref",
  "allOf",
  "if",
]);

/** Where a value breaks a schema. A schema that cannot be applied finds nothing: the server has the last word. */
export function schemaProblems(schema: JsonObject, value: unknown): SchemaProblem[] {
  try {
    // Copies: the validator writes into its schema, and knows no exact numbers.
    const validator = new Validator(plainCopy(schema) as Schema, draftOf(schema), false);
    return innermost(validator.validate(plainCopy(value)).errors).map(({ instanceLocation, keyword, error }) => ({
      path: instanceLocation.split("/").slice(1).map(decodeSegment),
      keyword,
      message: error,
    }));
  } catch {
    return [];
  }
}

/** Drops the containers, and the branches of a union: any one of those may be beside the point. */
function innermost(errors: OutputUnit[]): OutputUnit[] {
  const unions = errors.filter(({ keyword }) => keyword === "anyOf" || keyword === "oneOf");
  const isBranch = (error: OutputUnit): boolean =>
    unions.some(
      (union) =>
        error.keywordLocation.startsWith(`${union.keywordLocation}/`) &&
        error.instanceLocation.startsWith(union.instanceLocation),
    );
  const kept = errors.filter((error) => !CONTAINERS.has(error.keyword) && !isBranch(error));
  // A listed property that fails is reported a second time, as if it were not allowed at all.
  const isEcho = (error: OutputUnit): boolean =>
    error.keyword === "false" &&
    kept.some(
      (other) => other.keyword !== "false" && `${other.instanceLocation}/`.startsWith(`${error.instanceLocation}/`),
    );
  return kept.filter((error) => !isEcho(error));
}

function draftOf({ $schema }: JsonObject): SchemaDraft {
  if (String($schema).includes("draft-04")) return "4";
  return /draft-0[67]/.test(String($schema)) ? "7" : "2020-12";
}

/** With no prototypes, so that a property named `constructor` is not found where it is absent. */
function plainCopy(value: unknown): unknown {
  return JSON.parse(stringifyJson(value), (_key, each) => (isObject(each) ? Object.setPrototypeOf(each, null) : each));
}
