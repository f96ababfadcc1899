// An MCP server with three tools and one skill. In this folder:
//   tool-cli serve --config mcp.json --detach
//   tool-cli skills shop refunds
import { fileURLToPath } from "node:url";
import { McpServer } from "@modelcontextprotocol/server";
import { loadSkills } from "@modelcontextprotocol/server/ext/skills/node";
import { serveStdio } from "@modelcontextprotocol/server/stdio";
import { z } from "zod";

const skills = await loadSkills(fileURLToPath(new URL("skills", import.meta.url)));
const orders = new Map([
  ["A-17", { id: "A-17", total: 40, daysAgo: 3, refunded: 0 }],
  ["B-52", { id: "B-52", total: 120, daysAgo: 45, refunded: 0 }],
]);

const json = (value) => ({ content: [{ type: "text", text: JSON.stringify(value) }] });
const readOnly = { readOnlyHint: true };

function orderOf(id) {
  if (!orders.has(id)) throw new Error(`No order ${id}`);
  return orders.get(id);
}

function refund({ id, amount }) {
  const order = orderOf(id);
  if (order.refunded + amount > order.total) throw new Error(`Only ${order.total - order.refunded} is left to refund`);
  order.refunded += amount;
  return json(order);
}

serveStdio(() => {
  const server = new McpServer({ name: "shop", version: "1.0.0" }, { extensions: [skills] });
  const byId = z.object({ id: z.string() });
  server.registerTool("list_orders", { description: "List the orders' ids.", annotations: readOnly }, () =>
    json([...orders.keys()]),
  );
  server.registerTool(
    "get_order",
    { description: "Get one order.", inputSchema: byId, annotations: readOnly },
    ({ id }) => json(orderOf(id)),
  );
  server.registerTool(
    "refund_order",
    { description: "Pay money back.", inputSchema: byId.extend({ amount: z.number().positive() }) },
    refund,
  );
  return server;
});
