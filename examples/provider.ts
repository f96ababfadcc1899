// tool-cli serve --provider examples/provider.ts
// tool-cli text count '{"text":"one two"}'
import type { ToolProvider } from "tool-cli/server";

const provider: ToolProvider = {
  getServerNames: () => ["text"],
  getTools: () => [
    {
      name: "count",
      description: "Count the words and characters of a text.",
      inputSchema: { type: "object", properties: { text: { type: "string" } }, required: ["text"] },
      outputSchema: { type: "object", properties: { words: { type: "integer" }, characters: { type: "integer" } } },
      annotations: { readOnlyHint: true },
    },
  ],
  async callTool(_server, _tool, { text }) {
    if (typeof text !== "string") return { content: [{ type: "text", text: "text must be a string" }], isError: true };
    const counts = { words: text.match(/\S+/g)?.length ?? 0, characters: [...text].length };
    return { content: [{ type: "text", text: JSON.stringify(counts) }], structuredContent: counts };
  },
};

export default provider;
