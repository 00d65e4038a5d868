// The timeline panel. The server draws; this keeps the picture in step with the document, and follows clicks.

import { randomUUID } from "node:crypto";
import * as vscode from "vscode";

import { LANGUAGE, type State, type Timeline } from "./protocol";
import type { Server } from "./server";
import type { FromPage, ToPage } from "./webview/messages";

const QUIET_MS = 500;
const HIGHLIGHT_MS = 1500;

export class TimelinePanel {
  private panel: vscode.WebviewPanel | undefined;
  private document: vscode.TextDocument | undefined;
  /** The one that the user picked. Without one, the server shows the first fault. */
  private subject: string | undefined;
  private shown: Timeline | undefined;
  private failure: string | undefined;
  private refreshing: Promise<void> = Promise.resolve();
  private isQueued = false;
  private lastState: State | undefined;
  private quietTimer: NodeJS.Timeout | undefined;
  private highlightTimer: NodeJS.Timeout | undefined;
  private readonly highlight = vscode.window.createTextEditorDecorationType({
    backgroundColor: new vscode.ThemeColor("editor.symbolHighlightBackground"),
  });

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly server: Server,
  ) {
    context.subscriptions.push(
      this.highlight,
      { dispose: () => void this.panel?.dispose() },
      server.onDidChange((uri) => {
        if (uri === undefined || uri === this.document?.uri.toString()) this.follow();
        // Only its first status tells that a C file is part of the firmware.
        else if (uri === vscode.window.activeTextEditor?.document.uri.toString()) this.followEditor();
      }),
      vscode.window.onDidChangeActiveTextEditor(() => this.followEditor()),
      vscode.workspace.onDidCloseTextDocument((document) => {
        if (document === this.document) this.follow();
      }),
    );
  }

  /** The document of the panel, while the panel has the focus. */
  get activeDocument(): vscode.TextDocument | undefined {
    return this.panel?.active && !this.document?.isClosed ? this.document : undefined;
  }

  show(document: vscode.TextDocument, subject?: string): void {
    if (this.panel) this.panel.reveal(undefined, true);
    else this.panel = this.create();
    this.open(document, subject);
  }

  private create(): vscode.WebviewPanel {
    const assets = vscode.Uri.joinPath(this.context.extensionUri, "dist", "webview");
    const panel = vscode.window.createWebviewPanel(
      "tickproof.timeline",
      "Timeline",
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      {
        enableScripts: true,
        enableForms: false,
        localResourceRoots: [assets],
        retainContextWhenHidden: true,
      },
    );
    panel.iconPath = vscode.Uri.joinPath(this.context.extensionUri, "media", "file.svg");
    panel.webview.html = page(panel.webview, assets);
    panel.webview.onDidReceiveMessage((message: FromPage) => this.receive(message));
    panel.onDidDispose(() => (this.panel = this.document = this.shown = undefined));
    return panel;
  }

  private open(document: vscode.TextDocument, subject?: string): void {
    if (document !== this.document) {
      this.document = document;
      this.present(undefined);
    }
    this.subject = subject;
    if (this.panel) this.panel.title = `Timeline: ${document.uri.path.split("/").at(-1) ?? ""}`;
    void this.refresh();
  }

  /** The files of the firmware share their subjects. */
  private followEditor(): void {
    const document = vscode.window.activeTextEditor?.document;
    if (!this.panel || !document || document === this.document || this.server.isApart(document)) return;
    const isSameProgram = [document, this.document].every((each) => each?.languageId !== LANGUAGE);
    this.open(document, isSameProgram ? this.subject : undefined);
  }

  private async receive(message: FromPage): Promise<void> {
    if (message.kind === "statement") return this.reveal(message.id);
    if (message.kind === "subject") this.subject = message.id;
    else this.present(this.shown);
    return this.refresh();
  }

  /** A large picture keeps the server busy for a while, so typing must not ask for one on each key. */
  private follow(): void {
    const state = this.document && this.server.statusOf(this.document)?.state;
    // An old picture stays greyed out until the new one is here.
    if (this.notice() !== undefined) this.explain();
    clearTimeout(this.quietTimer);
    if (state === this.lastState) this.quietTimer = setTimeout(() => void this.refresh(), QUIET_MS);
    else if (!this.shown || (state !== "outOfDate" && state !== "invalid")) void this.refresh();
    this.lastState = state;
  }

  /** One request at a time, and at most one more waiting. */
  private refresh(): Promise<void> {
    if (!this.isQueued) {
      this.isQueued = true;
      this.refreshing = this.refreshing.then(async () => {
        this.isQueued = false;
        this.failure = await this.fetch().then(
          () => undefined,
          (error: unknown) => (error instanceof Error ? error.message : String(error)),
        );
        this.explain();
      });
    }
    return this.refreshing;
  }

  private async fetch(): Promise<void> {
    const { document, subject } = this;
    if (!document || document.isClosed) return;
    const timeline = await this.server.timeline(document, subject);
    if (document !== this.document || subject !== this.subject) return;
    const isSolving = this.server.statusOf(document)?.state === "solving";
    if (!timeline?.subjects.length && isSolving) return;
    // With nothing to pick from there is no choice to keep, and a fault that comes later should be seen.
    if (!isSolving && (timeline?.subjects.length ?? 0) < 2) this.subject = undefined;
    const outline = (each?: Timeline): string => JSON.stringify([each?.subjects, each?.svg]);
    if (outline(timeline) === outline(this.shown)) this.shown = timeline;
    else this.present(timeline);
  }

  private present(timeline: Timeline | undefined): void {
    this.shown = timeline;
    const file = this.document?.uri.toString() ?? "";
    this.post({ kind: "picture", picture: timeline && { ...timeline, file } });
  }

  private explain(): void {
    const text = this.notice();
    this.post({ kind: "notice", text: text ?? "", stale: text !== undefined });
  }

  private notice(): string | undefined {
    const { document, shown } = this;
    if (!document || document.isClosed) return "The file was closed.";
    if (this.server.state !== "running") return "The Tickproof server is not running.";
    if (this.failure !== undefined) return `The timeline could not be drawn: ${this.failure}`;
    const state = this.server.statusOf(document)?.state;
    if (state === "solving") return "Solving…";
    if (state === "invalid") return "The file has errors, so this text has not been checked.";
    if (state === "outOfDate" || shown?.outOfDate) return "Out of date. Save the file to check it.";
    return shown ? undefined : "There is no schedule to draw yet.";
  }

  private async reveal(statement: string): Promise<void> {
    if (this.shown?.version !== this.document?.version || this.shown?.outOfDate) await this.refresh();
    const other = this.shown?.elsewhere?.[statement];
    const place = this.shown?.places[statement] ?? other?.range;
    const beside = this.document;
    if (!beside || !place) return;
    const document = other ? await vscode.workspace.openTextDocument(vscode.Uri.parse(other.uri)) : beside;
    const range = new vscode.Range(
      place.start.line,
      place.start.character,
      place.end.line,
      place.end.character,
    );
    const viewColumn = vscode.window.visibleTextEditors.find((each) => each.document === beside)?.viewColumn;
    const editor = await vscode.window.showTextDocument(document, {
      viewColumn: viewColumn ?? vscode.ViewColumn.One,
      selection: new vscode.Range(range.start, range.start),
    });
    editor.setDecorations(this.highlight, [range]);
    clearTimeout(this.highlightTimer);
    this.highlightTimer = setTimeout(() => editor.setDecorations(this.highlight, []), HIGHLIGHT_MS);
  }

  private post(message: ToPage): void {
    void this.panel?.webview.postMessage(message);
  }
}

function page(webview: vscode.Webview, assets: vscode.Uri): string {
  const nonce = randomUUID();
  const address = (name: string): string =>
    webview.asWebviewUri(vscode.Uri.joinPath(assets, name)).toString();
  return `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'nonce-${nonce}'; script-src 'nonce-${nonce}'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="stylesheet" nonce="${nonce}" href="${address("page.css")}">
</head>
<body><script nonce="${nonce}" src="${address("page.js")}"></script></body>
</html>`;
}
