// Starts `naux lsp`, and starts it again when the user asks or names another command.

import { commands, type ExtensionContext, window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

const LANGUAGES = ["naux", "nore", "nodora", "concerto-ir"];

let client: LanguageClient | undefined;

export async function activate(context: ExtensionContext): Promise<void> {
  const outputChannel = window.createOutputChannel("NAUX");
  const documentSelector = ["file", "untitled"].flatMap((scheme) =>
    LANGUAGES.map((language) => ({ scheme, language })),
  );

  async function start(): Promise<void> {
    await deactivate();
    const command = workspace.getConfiguration("naux").get<string>("path") || "naux";
    client = new LanguageClient("naux", "NAUX", { command, args: ["lsp"] }, { documentSelector, outputChannel });
    try {
      await client.start();
    } catch {
      void window.showErrorMessage(`Cannot start "${command} lsp". Install naux, or set "naux.path".`);
    }
  }

  // One start at a time, so that none leaves a server behind.
  let started = Promise.resolve();
  const restart = (): Promise<void> => (started = started.then(start, start));

  context.subscriptions.push(
    outputChannel,
    commands.registerCommand("naux.restartServer", restart),
    workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("naux.path") && restart()),
  );
  await restart();
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) {
    await client.stop();
  }
}
