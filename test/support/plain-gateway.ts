/** Somebody else's gateway: the four core methods over a provider, and nothing more. `calls` lists what was called. */
export function plainGateway(provider, { token, port = 0 } = {}) {
  const calls = [];
  const toolsOf = (server) => {
    if (!provider.getServerNames().includes(server)) throw new Error(`Server not found: ${server}`);
    return provider.getTools(server);
  };
  const describeTool = ({ server, tool }) => {
    const found = toolsOf(server).find(({ name }) => name === tool);
    if (!found) throw new Error(`Tool not found: ${tool}`);
    return { description: "(no description)", ...found };
  };
  const methods = {
    listServers: () => ({
      servers: provider.getServerNames().map((name) => ({
        name,
        toolCount: toolsOf(name).length,
        examples: toolsOf(name)
          .slice(0, 3)
          .map((tool) => tool.name),
      })),
    }),
    listTools: ({ server }) => ({
      server,
      tools: toolsOf(server).map(({ name, description = "(no description)", outputSchema }) => ({
        name,
        description,
        hasStructuredOutput: Boolean(outputSchema),
      })),
    }),
    describeTool,
    callTool: (params) => {
      describeTool(params);
      calls.push(params);
      return provider.callTool(params.server, params.tool, params.arguments ?? {});
    },
  };
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port,
    async fetch(request) {
      if (token && request.headers.get("authorization") !== `Bearer ${token}`)
        return Response.json({ error: "Unauthorized" }, { status: 401 });
      const { id, method, params } = await request.json();
      if (!methods[method])
        return Response.json({ jsonrpc: "2.0", id: id ?? null, error: { code: -32601, message: "Method not found" } });
      try {
        return Response.json({ jsonrpc: "2.0", id, result: await methods[method](params) });
      } catch ({ message }) {
        return Response.json({ jsonrpc: "2.0", id, error: { code: -32602, message } });
      }
    },
  });
  return {
    calls,
    env: { TOOL_CLI_PORT: String(server.port), TOOL_CLI_TOKEN: token },
    [Symbol.dispose]: () => void server.stop(true),
  };
}
