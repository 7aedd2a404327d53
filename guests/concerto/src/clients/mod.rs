//! The clients of outside services: models and MCP servers.

mod mcp;
mod provider;

pub(crate) use mcp::Server;
pub(crate) use provider::Provider;
pub(crate) use provider::chat::{Chat, Format, Message, Stop, Tool, ToolCall};
