"""An MCP server on the official SDK, which lists one tool a page."""

import asyncio

from mcp import types
from mcp.server import Server, ServerRequestContext
from mcp.server.stdio import stdio_server

TOOLS: list[types.Tool] = [
    types.Tool(name=name, input_schema={"type": "object"}) for name in ("jars", "spill")
]


async def list_tools(
    _: ServerRequestContext, params: types.PaginatedRequestParams | None
) -> types.ListToolsResult:
    page = int(params.cursor or 0) if params else 0
    more = str(page + 1) if page + 1 < len(TOOLS) else None
    return types.ListToolsResult(tools=[TOOLS[page]], next_cursor=more)


async def call_tool(
    _: ServerRequestContext, params: types.CallToolRequestParams
) -> types.CallToolResult:
    fails = params.name == "spill"
    text = "what a mess" if fails else f"3 jars of {(params.arguments or {})['kind']}"
    return types.CallToolResult(content=[types.TextContent(text=text)], is_error=fails)


async def main() -> None:
    server = Server("pantry", on_list_tools=list_tools, on_call_tool=call_tool)
    async with stdio_server() as (reader, writer):
        await server.run(reader, writer, server.create_initialization_options())


asyncio.run(main())
