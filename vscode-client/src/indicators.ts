// The status bar item and the gutter marks. Both are drawn at once from one status, so they cannot disagree.

import * as vscode from "vscode";

import { LANGUAGE, MARK_STATUSES, type State, type Status } from "./protocol";
import type { Server } from "./server";

interface Look {
  icon: string;
  text: string;
  command: string;
  action: string;
  background?: "error" | "warning";
}

const TIMELINE = { command: "tickproof.showTimeline", action: "show the timeline" };
const CHECK = { command: "tickproof.check", action: "check now" };
const LOOKS: Record<State | "starting" | "stopped", Look> = {
  starting: {
    icon: "loading~spin",
    text: "Starting Tickproof",
    command: "tickproof.restart",
    action: "start again",
  },
  stopped: {
    icon: "debug-disconnect",
    text: "Tickproof is not running",
    command: "tickproof.restart",
    action: "start it",
    background: "warning",
  },
  solving: { icon: "sync~spin", text: "Solving", command: "tickproof.stop", action: "stop" },
  proved: { icon: "pass-filled", text: "Proved", ...TIMELINE },
  bounded: { icon: "circle-large-outline", text: "Bounded", ...TIMELINE },
  violated: { icon: "error", text: "Violated", ...TIMELINE, background: "error" },
  unknown: { icon: "question", text: "Unknown", ...CHECK, background: "warning" },
  invalid: {
    icon: "circle-slash",
    text: "Invalid",
    command: "workbench.actions.view.problems",
    action: "list the errors",
  },
  outOfDate: { icon: "history", text: "Out of date", ...CHECK },
};

export class Indicators {
  private readonly item = vscode.window.createStatusBarItem("status", vscode.StatusBarAlignment.Left, -1);
  private readonly decorations;
  private inFirmware = false;

  /** `current` gives the document that the user is working on. */
  constructor(
    context: vscode.ExtensionContext,
    private readonly server: Server,
    private readonly current: () => vscode.TextDocument | undefined,
  ) {
    this.item.name = "Tickproof";
    const icon = (name: string): vscode.Uri =>
      vscode.Uri.joinPath(context.extensionUri, "media", `${name}.svg`);
    this.decorations = MARK_STATUSES.map((status) => ({
      status,
      type: vscode.window.createTextEditorDecorationType({
        gutterIconPath: icon(status),
        gutterIconSize: "14px",
        rangeBehavior: vscode.DecorationRangeBehavior.ClosedClosed,
      }),
    }));
    context.subscriptions.push(
      this.item,
      ...this.decorations.map(({ type }) => type),
      server.onDidChange(() => this.draw()),
      vscode.window.onDidChangeActiveTextEditor(() => this.draw()),
      vscode.window.onDidChangeVisibleTextEditors(() => this.draw()),
      vscode.window.tabGroups.onDidChangeTabGroups(() => this.draw()),
      vscode.workspace.onDidOpenTextDocument(() => this.draw()),
    );
  }

  private draw(): void {
    for (const editor of vscode.window.visibleTextEditors) {
      const marks = this.server.statusOf(editor.document)?.marks ?? [];
      for (const { status, type } of this.decorations) {
        const lines = marks
          .filter((mark) => mark.status === status)
          .map(({ line }) => new vscode.Range(line, 0, line, 0));
        editor.setDecorations(type, lines);
      }
    }
    const document = this.current();
    if (document) this.show(this.server.statusOf(document));
    else this.item.hide();
    const inFirmware = document !== undefined && document.languageId !== LANGUAGE;
    if (inFirmware !== this.inFirmware)
      void vscode.commands.executeCommand("setContext", "tickproof.inFirmware", inFirmware);
    this.inFirmware = inFirmware;
  }

  private show(status: Status | undefined): void {
    const { state } = this.server;
    const look = LOOKS[state === "running" ? (status?.state ?? "outOfDate") : state];
    this.item.text = `$(${look.icon}) ${look.text}`;
    this.item.tooltip = `${status?.summary ?? look.text}. Click to ${look.action}.`;
    this.item.accessibilityInformation = { label: `Tickproof: ${look.text}. ${status?.summary ?? ""}` };
    this.item.command = look.command;
    this.item.backgroundColor =
      look.background && new vscode.ThemeColor(`statusBarItem.${look.background}Background`);
    this.item.show();
  }
}
