import type { GraphRequest } from "./arguments.ts";
import { Crawl } from "./crawl.ts";
import { GraphFailure } from "./failure.ts";
import type { Source } from "./github.ts";
import { type Graph, graphOf } from "./graph.ts";
import { keyOf, numberOf } from "./key.ts";
import { issuePath } from "./links.ts";
import { TOKEN_ADVICE } from "./notes.ts";
import type { Problem } from "./problem.ts";
import type { Settings } from "./settings.ts";

/** Fails only for want of the focus or of a good token; whatever else goes wrong is a note in the graph. */
export async function readGraph(request: GraphRequest, source: Source, settings: Settings): Promise<Graph> {
  const { repository, number, depth } = request;
  const asked = `${repository}#${number}`;
  const { item: focus, problem } = await source.item(issuePath(repository, number));
  if (problem) throw new GraphFailure(explain(problem, asked, settings));

  const hasMoved = focus.key !== keyOf(repository, number);
  // A renamed repository keeps its numbers; a transferred issue gets a new one.
  const formerName = hasMoved && numberOf(focus.key) === number ? repository : undefined;
  const crawl = await Crawl.around(focus, source, { depth, formerName });
  const { ended } = source;
  if (ended?.kind === "bad-token") throw new GraphFailure(explain(ended, asked, settings));
  return graphOf(crawl, { depth, ended, hasToken: Boolean(settings.token), movedFrom: hasMoved ? asked : undefined });
}

function explain({ kind, reason }: Problem, asked: string, { api, token }: Settings): string {
  const start = `Cannot read ${asked} from ${api.host}: ${reason}.`;
  const access = token
    ? `that the token in ${token.variable} may read the repository`
    : "set GITHUB_TOKEN for the gateway if the repository is private";
  switch (kind) {
    case "missing":
      return `${start} Check owner, repo and issue_number, and ${access}.`;
    case "bad-token":
      return token
        ? `Bad token: ${api.host} refused the one in ${token.variable} (${reason}). Set a valid one and start the gateway again.`
        : `${api.host} requires a token (${reason}). Set GITHUB_TOKEN and start the gateway again.`;
    case "rate-limit":
      return `${start} ${token ? "Call again later." : TOKEN_ADVICE}`;
    default:
      return `${start} Check ${reason === "HTTP 403" ? `the name, and ${access}` : "the network and GITHUB_API_URL"}, then call again.`;
  }
}
