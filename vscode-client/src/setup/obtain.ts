// Gets a server to run: the configured one, one on the PATH, or the private one, which it offers to install.

import fs from "node:fs/promises";
import path from "node:path";
import * as vscode from "vscode";

import { Environment } from "./environment";
import { SetupError, thisHost, type Command } from "./host";
import { configuredServer, serverOnPath } from "./programs";
import { findPython, type Python } from "./python";

/** Gives nothing if the user declines. `signal` ends the attempt, when a newer one takes its place. */
export async function obtainServer(
  context: vscode.ExtensionContext,
  log: vscode.LogOutputChannel,
  signal: AbortSignal,
  onAsking: (isAsking: boolean) => void,
): Promise<Command | undefined> {
  const storage = context.globalStorageUri.fsPath;
  await fs.mkdir(storage, { recursive: true });
  const folders = (vscode.workspace.workspaceFolders ?? []).map(({ uri }) => uri.fsPath);
  const host = thisHost(storage, folders, vscode.workspace.isTrusted);

  const setting = vscode.workspace.getConfiguration("tickproof").get<unknown>("serverPath");
  if (typeof setting === "string" && setting.trim()) return configuredServer(host, setting.trim());
  const installed = await serverOnPath(host, (line) => log.warn(line));
  if (installed) return installed;

  const environment = new Environment(host, storage, await bundledWheel(context));
  const existing = await environment.find();
  if (existing) return existing;
  const python = await findPython(host);
  if (!(await environment.wasEverInstalled())) {
    signal.throwIfAborted();
    onAsking(true);
    if (!(await offer(python))) return undefined;
  }
  signal.throwIfAborted();
  onAsking(false);
  return install(environment, python, log, signal);
}

async function bundledWheel(context: vscode.ExtensionContext): Promise<string> {
  const folder = context.asAbsolutePath("dist");
  const name = (await fs.readdir(folder)).find((each) => each.endsWith(".whl"));
  if (name === undefined)
    throw new SetupError("The extension's copy of the server is missing. Install the extension again.");
  return path.join(folder, name);
}

async function offer(python: Python): Promise<boolean> {
  const answer = await vscode.window.showInformationMessage(
    `Tickproof needs its server. Install it in a private environment of Python ${python.version}? ` +
      "This downloads Z3 and a few small libraries with pip.",
    "Install",
    "Use My Own",
  );
  if (answer === "Use My Own") await openServerSetting();
  return answer === "Install";
}

export async function openServerSetting(): Promise<void> {
  await vscode.commands.executeCommand("workbench.action.openSettings", "tickproof.serverPath");
}

async function install(
  environment: Environment,
  python: Python,
  log: vscode.LogOutputChannel,
  signal: AbortSignal,
): Promise<Command | undefined> {
  log.info(`Installing the server with ${python.program}`);
  const options = { location: vscode.ProgressLocation.Notification, title: "Tickproof", cancellable: true };
  return vscode.window.withProgress(options, async (progress, token) => {
    const cancellation = new AbortController();
    token.onCancellationRequested(() => cancellation.abort());
    signal.addEventListener("abort", () => cancellation.abort());
    try {
      return await environment.install(python, (stage) => progress.report({ message: `${stage}…` }), {
        signal: cancellation.signal,
        onOutput: (text) => log.info(text.trimEnd()),
      });
    } catch (error) {
      if (cancellation.signal.aborted) return undefined;
      throw error;
    }
  });
}
