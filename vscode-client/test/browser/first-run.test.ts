// From the .vsix alone, in a workspace that is not trusted and that would like its own programs to be run.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";

import { eventually, ROOT } from "../support/browser";
import { example, inOneWindow } from "../support/session";
import type { Instance } from "../support/instance";

const PYTHON = fs.realpathSync(path.join(ROOT, ".venv/bin/python"));
// It holds the server's dependencies and no Tickproof, so only the extension's own wheel can succeed.
const WHEELS = path.join(ROOT, ".cache/wheels");

const step = inOneWindow({
  files: {
    "toy.tp": example("toy.tp"),
    "gauge.ino": example("firmware/rain_gauge/rain_gauge.ino"),
    ".vscode/settings.json": JSON.stringify({ "tickproof.serverPath": "${workspaceFolder}/tickproof" }),
  },
  untrusted: true,
});

function offerWheels(instance: Instance, folder: string): void {
  instance.write(
    `${instance.home}/.config/pip/pip.conf`,
    `[global]\nno-index = true\nfind-links = ${folder}\n`,
  );
}

function environments(instance: Instance): string[] {
  return fs.readdirSync(path.join(instance.data, "User/globalStorage/tickproof.tickproof"));
}

step("a Python that is too old is named", async (vscode, instance) => {
  instance.writeScript("tickproof", `: > '${instance.home}/was-run'`);
  fs.symlinkSync(`${instance.folder}/tickproof`, `${instance.bin}/tickproof`);
  instance.writeScript(`${instance.bin}/python3`, "echo version 3.9");
  await vscode.open("toy.tp");
  await vscode.status("Tickproof is not running");
  fs.symlinkSync(PYTHON, `${instance.bin}/python`);
  await vscode.answer(/needs Python 3\.11 or later, but .*python3 is Python 3\.9/, "Try Again");
});

step("an installation that fails says why and leaves nothing behind", async (vscode, instance) => {
  offerWheels(instance, instance.bin);
  await vscode.answer(/Install it in a private environment/, "Install");
  await eventually(() =>
    assert.match(instance.log, /was not installed: pip's package index lacks a dependency/),
  );
  await vscode.status("Tickproof is not running");
  assert.deepEqual(environments(instance), []);
});

step("the server is installed from the wheel in the extension", async (vscode, instance) => {
  offerWheels(instance, WHEELS);
  await vscode.answer(/was not installed/, "Try Again");
  await vscode.answer(/Install it in a private environment/, "Install");
  await vscode.page
    .locator(".notification-list-item, .statusbar-item", { hasText: "installing the server and Z3" })
    .first()
    .waitFor();
  await vscode.status("Proved");
  await vscode.command("Tickproof: Show Timeline");
  await vscode.timeline.getByText(/^Proved: /).waitFor();
});

step("the next start uses it without asking", async (vscode, instance) => {
  const installed = environments(instance);
  await vscode.command("Tickproof: Restart Server");
  await eventually(() => assert.equal(instance.log.match(/Starting /g)?.length, 2));
  await vscode.status("Proved");
  assert.equal(installed.length, 1);
  assert.deepEqual(environments(instance), installed);
  assert.ok(!fs.existsSync(`${instance.home}/was-run`), "a program of the untrusted workspace was run");
});

step("the private copy knows what the calls of firmware mean", async (vscode, instance) => {
  instance.write(".vscode/settings.json", JSON.stringify({ "tickproof.firmware": ["gauge.ino"] }));
  await vscode.open("gauge.ino");
  await vscode.status("Violated");
});
