import * as vscode from "vscode";

import { importTable } from "./importing";
import { Indicators } from "./indicators";
import { hasFirmware, isServed, Server } from "./server";
import { TimelinePanel } from "./timeline";

let running: Server | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const log = vscode.window.createOutputChannel("Tickproof", { log: true });
  const server = (running = new Server(context, log));
  const timeline = new TimelinePanel(context, server);
  const current = (): vscode.TextDocument | undefined => {
    const document = timeline.activeDocument ?? vscode.window.activeTextEditor?.document;
    return document && !server.isApart(document) ? document : undefined;
  };
  new Indicators(context, server, current);

  /** A menu passes a Uri, a link from the server a string, and the palette nothing. */
  const onDocument = (
    name: string,
    run: (document: vscode.TextDocument, detail?: string) => unknown,
  ): vscode.Disposable =>
    vscode.commands.registerCommand(name, (uri?: unknown, detail?: unknown) => {
      const named = typeof uri === "string" || uri instanceof vscode.Uri ? uri.toString() : undefined;
      const document =
        vscode.workspace.textDocuments.find((each) => each.uri.toString() === named) ?? current();
      if (document && isServed(document))
        return run(document, typeof detail === "string" ? detail : undefined);
      return vscode.window.showInformationMessage("Open a .tp file first, or one of the firmware.");
    });

  // A C file activates the extension too, and then nothing may be started or installed unasked.
  let isWanted = false;
  const startIfWanted = (): void => {
    if (isWanted || !(hasFirmware() || vscode.workspace.textDocuments.some(isServed))) return;
    isWanted = true;
    if (server.state === "stopped") void server.restart();
  };

  context.subscriptions.push(
    log,
    onDocument("tickproof.check", (document) => server.execute("check", document)),
    onDocument("tickproof.stop", (document) => server.execute("stop", document)),
    onDocument("tickproof.showTimeline", (document, subject) => timeline.show(document, subject)),
    vscode.commands.registerCommand("tickproof.importTable", (uri: unknown) => importTable(server, log, uri)),
    vscode.commands.registerCommand("tickproof.restart", () => server.restart()),
    vscode.commands.registerCommand("tickproof.showLog", () => log.show()),
    vscode.workspace.onDidOpenTextDocument(startIfWanted),
    vscode.workspace.onDidGrantWorkspaceTrust(() => isWanted && server.restart()),
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (isWanted && change.affectsConfiguration("tickproof.serverPath")) void server.restart();
      startIfWanted();
    }),
  );
  startIfWanted();
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}
