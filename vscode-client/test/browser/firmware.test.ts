// An AVR reads the four bytes of `pulses` one by one, and the handler can come between them.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";

import { eventually, TICKPROOF } from "../support/browser";
import type { Instance } from "../support/instance";
import { inOneWindow, placeOf } from "../support/session";

const SKETCH = `volatile unsigned long pulses;

void setup() {
  attachInterrupt(0, onPulse, RISING);
}

void loop() {
  unsigned long seen = pulses;
  Serial.println(seen);
}
`.replaceAll("\n", "\r\n");
const HANDLER = "void onPulse() {\n  pulses++;\n}\n";

const step = inOneWindow({
  files: { "meter.ino": SKETCH, "sensor.ino": HANDLER, "other.c": "int main(void) {}\n" },
  programs: { tickproof: TICKPROOF },
});

function nameFirmware(instance: Instance, ...paths: string[]): void {
  instance.write(".vscode/settings.json", JSON.stringify({ "tickproof.firmware": paths }));
}

step("a sketch is left alone until the setting names it", async (vscode, instance) => {
  await vscode.open("meter.ino");
  await vscode.command("Tickproof: Show Log");
  await vscode.page.locator(".output-view").waitFor();
  await vscode.command("View: Toggle Panel Visibility");
  assert.equal(await vscode.statusItem.count(), 0);
  assert.doesNotMatch(instance.log, /Starting/);
  nameFirmware(instance, "meter.ino", "sensor.ino");
  await vscode.status("Violated");
});

step("the race has a mark, a hover with its schedule, and a timeline", async (vscode) => {
  await vscode.errors.first().waitFor();
  assert.deepEqual(await vscode.gutter(), ["violated"]);
  await vscode.hover("pulses", "seen =", /can be torn[^]*cuts into/);
  await vscode.command("Tickproof: Show Timeline");
  await vscode.timeline.getByText("Step by step").waitFor();
});

step("a click on the handler's bar opens its file", async (vscode) => {
  await vscode.timeline.locator('[data-statement][aria-label^="onPulse"]').first().click();
  await vscode.shows(/pulses\+\+/);
  await vscode.status("Violated");
  await vscode.open("meter.ino");
});

step("masking the interrupt and a save turn the race into a proof", async (vscode, instance) => {
  const [line, column] = placeOf(SKETCH, "unsigned long seen");
  await vscode.replace(line + 1, column, 0, "interrupts(); ");
  await vscode.replace(line, column, 0, "noInterrupts(); ");
  await vscode.status("Out of date");
  await vscode.save();
  await vscode.status("Proved");
  await vscode.errors.first().waitFor({ state: "detached" });
  await eventually(async () => assert.deepEqual(await vscode.gutter(), []));
  assert.match(instance.read("meter.ino"), /noInterrupts\(\); unsigned long seen = pulses;\r\n/);
});

step("what other programs do to the files is noticed", async (vscode, instance) => {
  instance.write("meter.ino", SKETCH);
  await vscode.status("Violated");
  fs.rmSync(path.join(instance.folder, "sensor.ino"));
  await vscode.status("Invalid");
  instance.write("sensor.ino", HANDLER);
  await vscode.status("Violated");
});

step("the counterexample is inserted as a comment", async (vscode) => {
  await vscode.codeAction(...placeOf(SKETCH, "pulses;\r\n  Serial"), "Insert the counterexample");
  await vscode.save();
  await vscode.shows(/\/\/ Counterexample: pulses can be torn/);
  await vscode.status("Violated");
});

step("a file that is no part of the firmware shows nothing", async (vscode, instance) => {
  await vscode.open("other.c");
  await vscode.statusItem.waitFor({ state: "hidden" });
  await vscode.open("meter.ino");
  await vscode.status("Violated");
  nameFirmware(instance);
  await vscode.statusItem.waitFor({ state: "hidden" });
  await vscode.errors.first().waitFor({ state: "detached" });
  await eventually(async () => assert.deepEqual(await vscode.gutter(), []));
  nameFirmware(instance, "meter.ino", "sensor.ino");
  await vscode.status("Violated");
});
