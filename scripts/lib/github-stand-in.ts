import type { Server } from "bun";
import * as replies from "./github-replies.ts";
import { type Name, nameOf, type Spec } from "./github-replies.ts";

const BASE_PATH = "/api/v3";
const ROUTE = /^\/(?:repos|repositories)\/(\d+|[^/]+\/[^/]+)\/(issues|pulls)\/(\d+)(?:\/(.+))?$/;

/** What the stand-in answers from. */
export interface World {
  items: Spec[];
  deleted?: Name[];
  /** From an issue's old name to its new one. */
  moved?: Record<string, string>;
  /** False leaves out `parent_issue_url` and the counts, as an older server does. */
  hints?: boolean;
  /** The only token that is accepted, if any is sent. */
  token?: string;
  /** Requests answered before the rate limit. */
  allowance?: number;
  pageSize?: number;
  delayMs?(path: string): number;
  /** Answers in the stand-in's place. */
  intercept?(path: string, request: Request): Response | undefined | Promise<Response | undefined>;
}

export interface Exchange {
  /** After the base, with the query. */
  path: string;
  headers: Headers;
  /** The path in the OpenAPI description; absent if the request was intercepted. */
  route?: string;
  status?: number;
  body?: unknown;
}

type Answer = [status: number, body: unknown, headers?: Record<string, string>];

/** The part of GitHub's REST API that the issue graph reads, on a loopback port. */
export class GitHubStandIn {
  exchanges: Exchange[] = [];
  mostInFlight = 0;
  readonly url: string;
  readonly #server: Server<undefined>;
  readonly #repositories: string[] = [];
  #world: World = { items: [] };
  #inFlight = 0;

  constructor() {
    this.#server = Bun.serve({
      hostname: "127.0.0.1",
      port: 0,
      idleTimeout: 0,
      fetch: (request) => this.#serve(request),
    });
    this.url = `${this.#server.url.origin}${BASE_PATH}`;
  }

  /** Starts afresh with another world. */
  load(world: World): void {
    this.#world = world;
    this.exchanges = [];
    this.mostInFlight = 0;
  }

  stop(): void {
    this.#server.stop(true);
  }

  async #serve(request: Request): Promise<Response> {
    const url = new URL(request.url);
    const exchange: Exchange = { path: url.pathname.slice(BASE_PATH.length) + url.search, headers: request.headers };
    const count = this.exchanges.push(exchange);
    this.mostInFlight = Math.max(this.mostInFlight, ++this.#inFlight);
    try {
      await Bun.sleep(this.#world.delayMs?.(exchange.path) ?? 0);
      const intercepted = await this.#world.intercept?.(exchange.path, request);
      if (intercepted) return intercepted;
      const [status, body, headers] = this.#refusal(request, count) ?? this.#answer(url, exchange);
      Object.assign(exchange, { status, body });
      return Response.json(body, { status, headers });
    } finally {
      this.#inFlight--;
    }
  }

  #refusal(request: Request, count: number): Answer | undefined {
    const { token, allowance = Number.POSITIVE_INFINITY } = this.#world;
    const sent = request.headers.get("authorization");
    if (token && sent && sent !== `Bearer ${token}`) return [401, { message: "Bad credentials" }];
    if (count <= allowance) return undefined;
    const headers = { "x-ratelimit-remaining": "0", "x-ratelimit-reset": "1767607200" };
    return [403, { message: "API rate limit exceeded" }, headers];
  }

  #answer(url: URL, exchange: Exchange): Answer {
    const notFound: Answer = [404, { message: "Not Found" }];
    const [, place = "", kind, number, rest] = ROUTE.exec(url.pathname.slice(BASE_PATH.length)) ?? [];
    const tail = rest ? `/${rest}` : "";
    exchange.route = `/repos/{owner}/{repo}/${kind}/{${kind === "pulls" ? "pull" : "issue"}_number}${tail}`;
    const name = `${this.#repositories[Number(place)] ?? place}#${number}`.toLowerCase();
    const movedTo = this.#world.moved?.[name];
    if (movedTo) {
      const location = this.#urlById(movedTo, "issues") + tail + url.search;
      return [301, { message: "Moved Permanently", url: location }, { location }];
    }
    if (this.#world.deleted?.map(nameOf).includes(name)) return [410, { message: "This issue was deleted" }];
    const [spec] = this.#specs([name]);
    if (!spec) return notFound;
    if (!rest) return [200, this.#issue(spec)];
    if (rest === "parent") {
      const [parent] = this.#specs([this.#parentOf(spec) ?? ""]);
      return parent ? [200, this.#issue(parent)] : notFound;
    }
    const entries = this.#list(spec, `${kind}/${rest}`);
    return entries ? this.#page(entries, url, this.#urlById(name, kind) + tail) : notFound;
  }

  #list(spec: Spec, route: string): object[] | undefined {
    const issues = (names?: Name[]): object[] => this.#specs(names).map((other) => this.#issue(other));
    if (route === "issues/sub_issues") return issues(spec.subIssues);
    if (route === "issues/dependencies/blocked_by") return issues(spec.blockedBy);
    if (route === "issues/dependencies/blocking") return issues(this.#naming(spec, "blockedBy"));
    if (route === "pulls/commits") return (spec.commits ?? []).map((message) => replies.commitReply(this.url, message));
    if (route !== "issues/timeline") return undefined;
    const comments = (spec.comments ?? []).map((body) => replies.commentEvent(this.url, spec, body));
    return [...comments, ...issues(spec.mentionedBy).map(replies.crossReferenceEvent)];
  }

  #page(entries: object[], { searchParams }: URL, listUrl: string): Answer {
    const size = Math.min(Number(searchParams.get("per_page") ?? 30), this.#world.pageSize ?? 100);
    const page = Number(searchParams.get("page") ?? 1);
    const link = `<${listUrl}?per_page=${size}&page=${page + 1}>; rel="next"`;
    return [200, entries.slice((page - 1) * size, page * size), page * size < entries.length ? { link } : {}];
  }

  #issue(spec: Spec): object {
    const reply = replies.issueReply(this.url, spec);
    if (this.#world.hints === false || spec.pull) return reply;
    const parent = this.#parentOf(spec);
    const counts = (specs: Spec[]): [open: number, total: number] => [
      specs.filter(({ state }) => state !== "closed").length,
      specs.length,
    ];
    const [open, total] = counts(this.#specs(spec.subIssues));
    const [blocked_by, total_blocked_by] = counts(this.#specs(spec.blockedBy));
    const [blocking, total_blocking] = counts(this.#specs(this.#naming(spec, "blockedBy")));
    const completed = total - open;
    return {
      ...reply,
      ...(parent && { parent_issue_url: replies.issueUrl(this.url, parent) }),
      sub_issues_summary: { total, completed, percent_completed: Math.floor((100 * completed) / (total || 1)) },
      issue_dependencies_summary: { blocked_by, total_blocked_by, blocking, total_blocking },
    };
  }

  #parentOf(spec: Spec): Name | undefined {
    return spec.parent === undefined ? this.#naming(spec, "subIssues")[0] : (spec.parent ?? undefined);
  }

  #naming(spec: Spec, list: "subIssues" | "blockedBy"): Name[] {
    return this.#world.items.filter((other) => other[list]?.map(nameOf).includes(nameOf(spec))).map(nameOf);
  }

  #specs(names: Name[] = []): Spec[] {
    return names.flatMap((name) => this.#world.items.find((spec) => nameOf(spec) === nameOf(name)) ?? []);
  }

  /** GitHub's own links name a repository by its id. */
  #urlById(name: string, kind?: string): string {
    const [repository = "", number] = name.split("#");
    if (!this.#repositories.includes(repository)) this.#repositories.push(repository);
    return `${this.url}/repositories/${this.#repositories.indexOf(repository)}/${kind}/${number}`;
  }
}
