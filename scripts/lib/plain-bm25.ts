import type { Servers } from "./catalogs.ts";

const K1 = 1.2;
const B = 0.75;

function wordsOf(text: string): string[] {
  return (
    text
      .replace(/([a-z0-9])([A-Z])/g, "$1 $2")
      .toLowerCase()
      .match(/[a-z0-9]+/g) ?? []
  );
}

/** The baseline for search: BM25 over server name, tool name and description, with no stemming. */
export function plainBm25(servers: Servers): (query: string) => Array<{ server: string; name: string }> {
  const tools = Object.entries(servers).flatMap(([server, { tools }]) =>
    tools.map(({ name, description = "" }) => {
      const words = wordsOf(`${server} ${name} ${description}`);
      return { server, name, length: words.length, occurrences: Map.groupBy(words, (word) => word) };
    }),
  );
  const usualLength = tools.reduce((sum, { length }) => sum + length, 0) / tools.length;
  return (query) => {
    const scored = tools.map((tool) => ({ ...tool, score: 0 }));
    for (const word of wordsOf(query)) {
      const having = scored.filter(({ occurrences }) => occurrences.has(word));
      const rarity = Math.log(1 + (tools.length - having.length + 0.5) / (having.length + 0.5));
      for (const tool of having) {
        const count = tool.occurrences.get(word)?.length ?? 0;
        tool.score += (rarity * count * (K1 + 1)) / (count + K1 * (1 - B + (B * tool.length) / usualLength));
      }
    }
    return scored.filter(({ score }) => score > 0).sort((a, b) => b.score - a.score);
  };
}
