"""A gateway client in the standard library alone.

tool-cli serve --config examples/mcp.json -- python3 examples/client.py
"""

import json
import os
from http.client import HTTPConnection
from typing import Any


def rpc(method: str, **params: Any) -> Any:
    # http.client, unlike urllib, never hands the token to HTTP_PROXY.
    connection = HTTPConnection("127.0.0.1", int(os.environ["TOOL_CLI_PORT"]))
    body = json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})
    connection.request("POST", "/", body, {"Authorization": f"Bearer {os.environ['TOOL_CLI_TOKEN']}"})
    reply = json.load(connection.getresponse())
    if "error" in reply:
        raise RuntimeError(reply["error"])
    return reply["result"]


if __name__ == "__main__":
    print(*(server["name"] for server in rpc("listServers")["servers"]))
    result = rpc("callTool", server="everything", tool="get-sum", arguments={"a": 2, "b": 40})
    print(result["content"][0]["text"])
