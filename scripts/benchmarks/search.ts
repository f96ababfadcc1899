import type { SearchResult } from "../../src/discovery/search/wire.ts";
import { type Bench, median } from "../lib/bench-kit.ts";
import { type Catalog, madeUpServers, madeUpWord, type Query, readCatalogs, serveCatalog } from "../lib/catalogs.ts";
import { plainBm25 } from "../lib/plain-bm25.ts";

const TARGETS: Record<string, string> = { azure: "0.76 / 0.96", mcpproxy: "0.50 / 0.78", metatool: "0.42 / 0.62" };
const REQUEST_ROUNDS = 300;
const COMMAND_ROUNDS = 30;

type Ranking = Array<{ server: string; name: string }>;

/** How often the right tool comes first and among the first five, against plain BM25; then speed on large catalogs. */
export default async function (bench: Bench): Promise<void> {
  const catalogs = readCatalogs(bench.dataFolder);
  const asked = catalogs.filter(({ queries }) => queries.length > 0);
  if (asked.length === 0)
    bench.report("quality", "needs a folder of catalogs and queries: scripts/bench FOLDER search");
  for (const catalog of asked) await reportQuality(bench, catalog, catalog.name, TARGETS[catalog.name]);
  const everyServer = Object.assign({}, ...catalogs.map(({ servers }) => servers));
  for (const catalog of catalogs.length > 1 ? asked : []) {
    await reportQuality(bench, { ...catalog, servers: everyServer }, `${catalog.name} among all catalogs`);
  }

  const [small, large] = [await timesOn(bench, 5), await timesOn(bench, 50)];
  bench.report("searchTools on 5,000 tools", `${large.searchTools?.toFixed(1)} ms`, "under 10 ms");
  for (const [what, ms] of Object.entries(large)) {
    const before = small[what] as number;
    const figure = `${(ms / before).toFixed(1)}× (${ms.toFixed(1)} ms against ${before.toFixed(1)})`;
    bench.report(`${what}, 50 servers and 5,000 tools against a tenth`, figure, "10× or less");
  }
}

async function reportQuality(
  bench: Bench,
  { servers, queries }: Catalog,
  label: string,
  target?: string,
): Promise<void> {
  const request = await serveCatalog(bench, servers);
  const ours = await accuracy(queries, async (query) => (await request<SearchResult>("searchTools", { query })).tools);
  const baseline = await accuracy(queries, plainBm25(servers));
  bench.report(`${label}, ${queries.length} queries, first / top five`, `${ours}; plain BM25 ${baseline}`, target);
}

async function accuracy(queries: Query[], rank: (query: string) => Ranking | Promise<Ranking>): Promise<string> {
  const places: number[] = [];
  for (const { query, gold } of queries) {
    const hits = await rank(query);
    places.push(hits.findIndex((hit) => gold.some(({ server, tool }) => server === hit.server && tool === hit.name)));
  }
  const within = (count: number): string =>
    (places.filter((place) => place >= 0 && place < count).length / queries.length).toFixed(3);
  return `${within(1)} / ${within(5)}`;
}

/** Median milliseconds, as a caller sees them. Each query has five words, one of them misspelt. */
async function timesOn(bench: Bench, serverCount: number): Promise<Record<string, number>> {
  const request = await serveCatalog(bench, madeUpServers(serverCount));
  const queryOf = (round: number): string =>
    `list ${[0, 1, 2, 3].map((word) => madeUpWord(round * 7 + word)).join(" ")}q`;
  const time = async (rounds: number, work: (round: number) => Promise<unknown>): Promise<number> => {
    const samples: number[] = [];
    for (let round = 0; round < rounds; round++) {
      const started = performance.now();
      await work(round);
      samples.push(performance.now() - started);
    }
    return median(samples);
  };
  const search = async (round: number): Promise<void> => {
    const { tools } = await request<SearchResult>("searchTools", { query: queryOf(round) });
    if (tools.length !== 5) throw new Error(`${tools.length} hits for: ${queryOf(round)}`);
  };
  return {
    "the first search, which builds the index": await time(1, search),
    searchTools: await time(REQUEST_ROUNDS, search),
    listServers: await time(REQUEST_ROUNDS, () => request("listServers", {})),
    "tool-cli search": await time(COMMAND_ROUNDS, (round) => bench.toolCli(["search", queryOf(round)])),
    "tool-cli": await time(COMMAND_ROUNDS, () => bench.toolCli([])),
    "tool-cli SERVER": await time(COMMAND_ROUNDS, () => bench.toolCli(["server0"])),
  };
}
