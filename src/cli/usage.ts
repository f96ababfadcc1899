export const USAGE = `tool-cli: every MCP tool from the shell

  tool-cli                          the servers
  tool-cli SERVER                   its tools, a line each
  tool-cli SERVER TOOL              one tool's signature
  tool-cli SERVER TOOL ARGS...      call it: key=value, or a JSON object ('{}' for none)

  tool-cli serve [--config FILE]    start a gateway
  tool-cli status | stop
  tool-cli help [COMMAND | call]    tool-cli --version

--json prints the wire result. A server's name wins over a command's; :status is always the command.
`;
