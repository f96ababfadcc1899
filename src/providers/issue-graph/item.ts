import { isName, isNumber, type Key, keyOf } from "./key.ts";

export type State = "open" | "draft" | "merged" | "closed";

/** An issue or a pull request. A count or a parent is undefined where the reply does not say. */
export interface Item {
  key: Key;
  /** `owner/repo`, as GitHub spells it. */
  repository: string;
  /** Where its web pages are: only a URL on this host is a reference. */
  webHost: string;
  title: string;
  body: string;
  labels: string[];
  isPullRequest: boolean;
  state: State;
  closedAs?: "not planned" | "a duplicate";
  parent?: Key | null;
  subIssues?: number;
  blockedBy?: number;
  blocking?: number;
}

/** What lies at `path` in a reply, whatever shape the reply turns out to have. */
export function field(value: unknown, ...path: string[]): unknown {
  return path.reduce((inner, name) => (inner as Record<string, unknown> | null | undefined)?.[name], value);
}

export function textField(value: unknown, ...path: string[]): string {
  const text = field(value, ...path);
  return typeof text === "string" ? text : "";
}

export function isOpen({ state }: { state?: State }): boolean {
  return state === "open" || state === "draft";
}

/** Undefined if the reply is no issue. */
export function itemOf(reply: unknown): Item | undefined {
  const number = field(reply, "number");
  const repository = repositoryIn(textField(reply, "repository_url"));
  if (!isNumber(number) || !repository) return undefined;
  const labels = field(reply, "labels");
  const state = stateOf(reply);
  return {
    key: keyOf(repository, number),
    repository,
    webHost: URL.parse(textField(reply, "html_url"))?.host ?? "github.com",
    title: textField(reply, "title"),
    body: textField(reply, "body"),
    labels: Array.isArray(labels) ? labels.map((label) => textField(label) || textField(label, "name")) : [],
    isPullRequest: Boolean(field(reply, "pull_request")),
    state,
    closedAs: state === "closed" ? closedAs(field(reply, "state_reason")) : undefined,
    parent: parentOf(reply),
    subIssues: countField(reply, "sub_issues_summary", "total"),
    blockedBy: dependencyCount(reply, "blocked_by"),
    blocking: dependencyCount(reply, "blocking"),
  };
}

function repositoryIn(url: string): string | undefined {
  const names = url.split("/").slice(-2);
  return names.length === 2 && names.every(isName) ? names.join("/") : undefined;
}

function stateOf(reply: unknown): State {
  if (field(reply, "pull_request", "merged_at")) return "merged";
  if (field(reply, "state") === "closed") return "closed";
  return field(reply, "draft") === true ? "draft" : "open";
}

function closedAs(reason: unknown): Item["closedAs"] {
  if (reason === "not_planned") return "not planned";
  return reason === "duplicate" ? "a duplicate" : undefined;
}

function parentOf(reply: unknown): Key | null | undefined {
  if (field(reply, "parent_issue_url") === null) return null;
  const [, repositoryUrl = "", digits] = /^(.*)\/issues\/(\d+)$/.exec(textField(reply, "parent_issue_url")) ?? [];
  const repository = /\/repos\/[^/]+\/[^/]+$/.test(repositoryUrl) && repositoryIn(repositoryUrl);
  return repository && isNumber(Number(digits)) ? keyOf(repository, Number(digits)) : undefined;
}

function countField(reply: unknown, ...path: string[]): number | undefined {
  const count = field(reply, ...path);
  return typeof count === "number" ? count : undefined;
}

/** The total counts the closed ones too. */
function dependencyCount(reply: unknown, name: string): number | undefined {
  const summary = field(reply, "issue_dependencies_summary");
  return countField(summary, `total_${name}`) ?? countField(summary, name);
}
