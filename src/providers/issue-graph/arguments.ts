import { GraphFailure } from "./failure.ts";
import { isName, isNumber } from "./key.ts";
import { MAX_DEPTH, MAX_NUMBER } from "./limits.ts";

const FORMATS = ["text", "json", "mermaid", "dot"] as const;
const EXAMPLE = '{"owner":"octocat","repo":"hello-world","issue_number":42}';

export type Format = (typeof FORMATS)[number];

export interface GraphRequest {
  repository: string;
  number: number;
  depth: number;
  format: Format;
}

export const INPUT_SCHEMA = {
  type: "object",
  properties: {
    owner: { type: "string", description: "User or organization" },
    repo: { type: "string", description: "Repository name, without the owner" },
    issue_number: { type: "integer", minimum: 1, description: "Issue or pull request number" },
    depth: { type: "integer", minimum: 0, maximum: MAX_DEPTH, default: MAX_DEPTH, description: "Links to follow" },
    format: { type: "string", enum: FORMATS, default: "text" },
  },
  required: ["owner", "repo", "issue_number"],
  additionalProperties: false,
};

/** A gateway passes arguments on as they came, so the schema alone guards nothing. */
export function readArguments(args: Record<string, unknown>): GraphRequest {
  const known = Object.keys(INPUT_SCHEMA.properties);
  const unknown = Object.keys(args).find((name) => !known.includes(name));
  if (unknown !== undefined) refuse(`${JSON.stringify(unknown.slice(0, 40))} is not one of: ${known.join(", ")}`);
  const missing = INPUT_SCHEMA.required.filter((name) => args[name] == null);
  if (missing.length > 0) refuse(`missing ${missing.join(", ")}`);

  const { owner, repo, issue_number: number } = args;
  const depth = args.depth ?? MAX_DEPTH;
  const format = FORMATS.find((name) => name === (args.format ?? "text"));
  const nameRule = "must be one name of up to 100 letters, digits, '.', '-' and '_'";
  if (!isName(owner)) refuse(`owner ${nameRule}`);
  if (!isName(repo)) refuse(`repo ${nameRule}, without the owner`);
  if (!isNumber(number)) refuse(`issue_number must be an integer from 1 to ${MAX_NUMBER}, without quotes or '#'`);
  if (!(depth === 0 || (isNumber(depth) && depth <= MAX_DEPTH))) {
    refuse(`depth must be an integer from 0 to ${MAX_DEPTH}`);
  }
  if (!format) refuse(`format must be one of: ${FORMATS.join(", ")}`);
  return { repository: `${owner}/${repo}`, number, depth, format };
}

function refuse(problem: string): never {
  throw new GraphFailure(`Invalid arguments: ${problem}.\nExample: ${EXAMPLE}`);
}
