// Imports a task table with `tickproof import`, and asks for what the table leaves open.

import { execFile } from "node:child_process";
import fs from "node:fs/promises";
import os from "node:os";
import path from "node:path";
import * as vscode from "vscode";

import { LANGUAGE } from "./protocol";
import type { Server } from "./server";
import { lastLine, type Command } from "./setup/host";

const EXTENSIONS = ["csv", "tsv", "xlsx", "xlsm", "md", "markdown", "txt"];

interface Question {
  text: string;
  option: string;
  choices: { value: string; meaning: string }[];
}

interface Imported {
  draft: string | null;
  warnings: string[];
  problems: { message: string; question: Question | null }[];
}

export async function importTable(
  server: Server,
  log: vscode.LogOutputChannel,
  given: unknown,
): Promise<void> {
  const table = given instanceof vscode.Uri ? given : await chooseTable();
  const command = table && (await server.command());
  if (!table || !command) return;
  const name = path.posix.basename(table.path);
  const folder = await fs.mkdtemp(path.join(os.tmpdir(), "tickproof-"));
  try {
    const imported = await converse(command, await onDisk(table, folder), folder);
    if (!imported) return;
    if (imported.draft === null) {
      const messages = imported.problems.map(({ message }) => message);
      void tell(vscode.window.showErrorMessage, log, `${name} was not imported`, messages);
      return;
    }
    const draft = await vscode.workspace.openTextDocument({ language: LANGUAGE, content: imported.draft });
    await vscode.window.showTextDocument(draft);
    if (imported.warnings.length > 0)
      void tell(vscode.window.showWarningMessage, log, name, imported.warnings);
  } catch (error) {
    const cause = error instanceof Error ? error.message : String(error);
    void tell(vscode.window.showErrorMessage, log, `${name} was not imported`, [cause]);
  } finally {
    await fs.rm(folder, { recursive: true, force: true });
  }
}

async function chooseTable(): Promise<vscode.Uri | undefined> {
  const chosen = await vscode.window.showOpenDialog({
    title: "Import a Task Table",
    openLabel: "Import",
    filters: { Tables: EXTENSIONS, "All files": ["*"] },
  });
  return chosen?.[0];
}

/** A copy, if the table has unsaved changes or is not on this machine's disk. */
async function onDisk(table: vscode.Uri, folder: string): Promise<string> {
  const open = vscode.workspace.textDocuments.find(({ uri }) => uri.toString() === table.toString());
  if (table.scheme === "file" && !open?.isDirty) return table.fsPath;
  const copy = path.join(folder, path.posix.basename(table.path));
  await fs.writeFile(copy, open?.isDirty ? open.getText() : await vscode.workspace.fs.readFile(table));
  return copy;
}

/** Gives nothing if the user gives up. */
async function converse(command: Command, file: string, cwd: string): Promise<Imported | undefined> {
  const options: string[] = [];
  const asked = new Set<string>();
  for (;;) {
    const imported = await vscode.window.withProgress(
      { location: vscode.ProgressLocation.Window, title: "Importing" },
      () => run(command, ["import", "--format=json", ...options, file], cwd),
    );
    const open = imported.problems.find(({ question }) => question && !asked.has(question.text));
    if (!open?.question) return imported;
    const { text, option, choices } = open.question;
    // In a list, `$(name)` would be drawn as an icon.
    const plain = (words: string): string => words.replaceAll("$(", "\\$(");
    const choice = await vscode.window.showQuickPick(
      choices.map(({ value, meaning }) => ({
        label: plain(option === "--column" ? value.replace(/^\w+=/, "") : value),
        description: plain(meaning),
        value,
      })),
      { title: `Import ${path.basename(file)}`, placeHolder: text, ignoreFocusOut: true },
    );
    if (!choice) return undefined;
    asked.add(text);
    options.push(`${option}=${choice.value}`);
  }
}

function run({ program, args }: Command, words: string[], cwd: string): Promise<Imported> {
  return new Promise((resolve, reject) => {
    const options = { cwd, windowsHide: true, maxBuffer: 128 << 20 };
    execFile(program, [...args, ...words], options, (error, stdout, stderr) => {
      try {
        resolve(JSON.parse(stdout) as Imported);
      } catch {
        const isOld = stderr.includes("invalid choice: 'import'");
        reject(
          new Error(isOld ? `${program} is too old; update it` : lastLine(stderr || (error?.message ?? ""))),
        );
      }
    });
  });
}

/** The first of the messages in a notification, and all of them in the log. */
async function tell(
  show: (message: string, button: string) => Thenable<string | undefined>,
  log: vscode.LogOutputChannel,
  subject: string,
  messages: string[],
): Promise<void> {
  for (const message of messages) log.warn(`${subject}: ${message}`);
  const more = messages.length > 1 ? ` (and ${messages.length - 1} more)` : "";
  // A notification turns `[text](target)` into a link, and a cell may hold anything.
  if (await show(`${subject}: ${messages[0]}${more}`.replaceAll("](", "] ("), "Show Log")) log.show();
}
