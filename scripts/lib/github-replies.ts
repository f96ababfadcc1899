/** An issue or a pull request in a stand-in. Another is named by its number, or as `owner/repo#12`. */
export interface Spec {
  number: number;
  /** `acme/shop` unless given. */
  repository?: string;
  title?: string;
  body?: string | null;
  labels?: (string | { name: string })[];
  pull?: boolean;
  state?: "open" | "closed" | "merged" | "draft";
  stateReason?: string;
  /** What it says its parent is. Unless given, the first that lists it. */
  parent?: Name | null;
  subIssues?: Name[];
  blockedBy?: Name[];
  /** Those whose mentions its timeline shows. */
  mentionedBy?: Name[];
  comments?: string[];
  commits?: string[];
}

export type Name = number | string;

export const HOME = "acme/shop";
const WEB = "https://github.example";
const TIME = "2026-01-05T09:00:00Z";

export function nameOf(name: Name | Spec): string {
  if (typeof name === "object") return `${name.repository ?? HOME}#${name.number}`;
  return typeof name === "number" ? `${HOME}#${name}` : name;
}

function userReply(api: string): object {
  const url = `${api}/users/octocat`;
  const lists = ["followers", "following", "gists", "starred", "subscriptions", "organizations", "repos", "events"];
  return {
    login: "octocat",
    id: 1,
    node_id: "U_1",
    avatar_url: `${WEB}/octocat.png`,
    gravatar_id: "",
    url,
    html_url: `${WEB}/octocat`,
    ...Object.fromEntries([...lists, "received_events"].map((list) => [`${list}_url`, `${url}/${list}`])),
    type: "User",
    site_admin: false,
  };
}

export function issueUrl(api: string, name: Name | Spec): string {
  return `${api}/repos/${nameOf(name).replace("#", "/issues/")}`;
}

export function issueReply(api: string, spec: Spec): object {
  const { number, repository = HOME, state = "open" } = spec;
  const url = issueUrl(api, spec);
  const page = `${WEB}/${repository}/${spec.pull ? "pull" : "issues"}/${number}`;
  const isClosed = state === "closed" || state === "merged";
  const pull = {
    url: `${api}/repos/${repository}/pulls/${number}`,
    html_url: page,
    diff_url: `${page}.diff`,
    patch_url: `${page}.patch`,
    merged_at: state === "merged" ? TIME : null,
  };
  return {
    id: number,
    node_id: `I_${number}`,
    url,
    repository_url: `${api}/repos/${repository}`,
    labels_url: `${url}/labels{/name}`,
    comments_url: `${url}/comments`,
    events_url: `${url}/events`,
    html_url: page,
    number,
    state: isClosed ? "closed" : "open",
    state_reason: spec.stateReason ?? null,
    title: spec.title ?? `Item ${number}`,
    body: spec.body ?? null,
    user: userReply(api),
    labels: spec.labels ?? [],
    assignee: null,
    milestone: null,
    locked: false,
    comments: spec.comments?.length ?? 0,
    closed_at: isClosed ? TIME : null,
    created_at: TIME,
    updated_at: TIME,
    ...(spec.pull && { draft: state === "draft", pull_request: pull }),
  };
}

export function commentEvent(api: string, spec: Spec, body: string): object {
  return {
    event: "commented",
    id: 1,
    node_id: "IC_1",
    url: `${api}/repos/${spec.repository ?? HOME}/issues/comments/1`,
    html_url: `${WEB}/${nameOf(spec).replace("#", "/issues/")}#issuecomment-1`,
    issue_url: issueUrl(api, spec),
    actor: userReply(api),
    user: userReply(api),
    author_association: "MEMBER",
    created_at: TIME,
    updated_at: TIME,
    body,
  };
}

export function crossReferenceEvent(issue: object): object {
  return { event: "cross-referenced", created_at: TIME, updated_at: TIME, source: { type: "issue", issue } };
}

export function commitReply(api: string, message: string): object {
  const sha = Bun.SHA1.hash(message, "hex");
  const url = `${api}/repos/${HOME}/commits/${sha}`;
  return {
    sha,
    node_id: "C_1",
    url,
    html_url: `${WEB}/${HOME}/commit/${sha}`,
    comments_url: `${url}/comments`,
    commit: { url, message, author: null, committer: null, comment_count: 0, tree: { sha, url } },
    author: null,
    committer: null,
    parents: [],
  };
}
