import { transform } from "sucrase";
import { messageOf } from "../../protocol/errors.ts";
import type { Ending } from "../messages.ts";

const LONG_INTEGER = /(?<![\w$.])[1-9](?:_?\d){15,}(?![\w$.])/g;

/** The source as an expression for an async function, line for line; or why it cannot run. */
export function prepare(source: string): string | Ending {
  const stripped = stripTypes(source.replace(/^#!/, "//"));
  if (typeof stripped !== "string") return stripped;
  // "##" parses in a string, a comment or a pattern, and nowhere else: that tells a literal from mere digits.
  const probe = stripped.replace(LONG_INTEGER, (digits) => (isRounded(digits) ? "##" : digits));
  const literal = probe === stripped ? probe : stripTypes(probe);
  if (typeof literal === "string") return `(async () => {"use strict"; ${stripped}\n})`;
  return { ...literal, message: "This integer is too large for a number, and would be rounded. Put an n after it." };
}

function isRounded(digits: string): boolean {
  const plain = digits.replaceAll("_", "");
  return Number(plain).toLocaleString("en", { useGrouping: false }) !== plain;
}

function stripTypes(source: string): string | (Ending & { type: "threw" }) {
  try {
    return transform(source, { transforms: ["typescript"], disableESTransforms: true, keepUnusedImports: true }).code;
  } catch (error) {
    const message = `SyntaxError: ${messageOf(error).replace(/ \(\d+:\d+\)$/, "")}`;
    return { type: "threw", message, line: (error as { loc?: { line: number } }).loc?.line };
  }
}
