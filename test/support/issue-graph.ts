import { afterAll } from "bun:test";
import { GitHubStandIn } from "../../scripts/lib/github-stand-in.ts";
import { issueGraphProvider } from "../../src/providers/issue-graph/provider.ts";

export const TOKEN = "ghp_notARealTokenJustForTests";

export const range = (first, count) => Array.from({ length: count }, (_, index) => first + index);

/** A stand-in for a test file, and the provider aimed at it. */
export function standIn() {
  const github = new GitHubStandIn();
  afterAll(() => github.stop());
  const call = (args, { env, signal } = {}) =>
    issueGraphProvider("issues", { GITHUB_API_URL: github.url, GITHUB_TOKEN: TOKEN, ...env }).callTool(
      "issues",
      "issue_graph",
      { owner: "acme", repo: "shop", ...args },
      signal && { signal, notify() {} },
    );
  const read = async (world, issue_number, args) => {
    github.load(Array.isArray(world) ? { items: world } : world);
    const result = await call({ issue_number, ...args });
    if (result.isError) throw new Error(result.content[0].text);
    return result.structuredContent ?? result.content[0].text;
  };
  return {
    github,
    call,
    text: read,
    graph: (world, number, args) => read(world, number, { format: "json", ...args }),
    paths: () => github.exchanges.map(({ path }) => path),
  };
}

export const idsOf = (graph) => graph.nodes.map(({ id }) => id);
export const edgesOf = (graph) => graph.edges.map(({ parent, child }) => `${parent}>${child}`);
export const relatedOf = (graph) => graph.related.map(({ from, to, reason }) => `${from} ${reason} ${to}`);

/** A little of everything, around #456. */
export const SHOP = [
  { number: 100, title: "Checkout, again", labels: [{ name: "Epic" }], body: "Fewer lost baskets.", subIssues: [200] },
  { number: 200, title: "Keep drafts", subIssues: [456, 457, "acme/api#9"] },
  {
    number: 456,
    title: "Save the cart | fast",
    body: "<!-- e.g. #1 -->\r\n![shot](https://files.example/a.png)\r\n\r\nCarts   vanish, as in #90.\r\nSee https://wiki.example/carts.",
    blockedBy: [300],
    mentionedBy: [470],
    comments: ["Was this #404?"],
  },
  { number: 457, title: "Save the address", state: "closed", mentionedBy: [471] },
  { number: 470, title: "Store carts", pull: true, state: "draft", body: "Fixes #456" },
  { number: 471, title: "Store addresses", pull: true, state: "merged", commits: ["Store them\n\nCloses: #457"] },
  { number: 300, title: "Add a drafts table" },
  { number: 90, title: "My cart vanished", state: "closed", stateReason: "duplicate" },
  { number: 9, repository: "acme/api", title: "Drafts route", body: "See #10" },
];
