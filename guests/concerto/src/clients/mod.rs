//! The clients of outside services: models and MCP servers.

mod mcp;
mod provider;

pub(crate) use mcp::Server;
pub(crate) use provider::Provider;
